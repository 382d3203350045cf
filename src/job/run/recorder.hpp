#pragma once

#include <map>
#include <optional>
#include <string>

#include "job/context.hpp"
#include "job/run/run_folder.hpp"
#include "report/progress.hpp"
#include "report/records.hpp"

namespace bcdnet::job {

/// The root's side of a run: the log, the run's files and, if there is one, the folder for them.
class Recorder {
 public:
  explicit Recorder(const Context& context);

  solver::Observer observer(const data::Schema& schema);
  /// The folder holds this very run, which is then not set aside.
  void go_on_from_checkpoint();

  /// Readies the folder for a checkpoint, and returns the settings that it stores.
  std::string before_checkpoint();
  void save(const model::Model& model);
  /// Returns the text files by name.
  std::map<std::string, std::string> finish(
      const solver::Result& result, const report::Assessment& assessment,
      const std::optional<report::JobFingerprint>& fingerprint);

 private:
  void record_choices(const solver::Result& result);

  const config::Settings& settings_;
  int ranks_;
  report::Progress progress_;
  std::optional<RunFolder> folder_;
  std::string kernel_, config_, metrics_;
};

}  // namespace bcdnet::job
