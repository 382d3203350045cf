#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "job/run/folder_lock.hpp"
#include "report/run_files.hpp"
#include "support/files.hpp"

namespace bcdnet::job {

/// The folder of one run, held by the root. Nothing in it changes until there is a first result to
/// write, so a job that fails to start leaves an earlier run whole, and leaves no folder of its
/// own.
class RunFolder {
 public:
  enum class EarlierRun { refuse, replace };

  /// Throws InputError if the folder cannot be made, is in use, or holds a run that must stay.
  RunFolder(std::filesystem::path path, EarlierRun earlier_run,
            const std::function<void(const std::string&)>& note);
  RunFolder(const RunFolder&) = delete;
  RunFolder& operator=(const RunFolder&) = delete;
  ~RunFolder();

  /// The text of config.ini, written with the first result.
  void set_config(std::string text) { config_ = std::move(text); }
  /// Clears away an earlier run, its checkpoints too. The first write calls it.
  void begin();
  /// In place of `begin`: keeps the checkpoints and the model, and cuts the metrics back.
  void resume(const std::string& earlier_metrics);
  void append_metrics(std::string_view line);
  /// Atomic and durable.
  void write(std::string_view name, std::string_view bytes);

 private:
  void claim(EarlierRun earlier_run, const std::function<void(const std::string&)>& note);
  void release();
  void restart(const std::string& earlier_metrics);

  std::filesystem::path path_;
  std::vector<std::filesystem::path> created_;  // innermost first
  std::optional<FolderLock> lock_;
  std::string config_;
  bool is_resumed_ = false;
  std::optional<File> metrics_;  // open once the run has begun
};

}  // namespace bcdnet::job
