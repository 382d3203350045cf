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
/// write. An earlier run is then set aside, and comes back if this one fails with nothing saved.
class RunFolder {
 public:
  enum class EarlierRun { refuse, replace, keep };

  /// Throws InputError if the folder cannot be made, is in use, or holds a run that must stay.
  RunFolder(std::filesystem::path path, EarlierRun earlier_run,
            std::function<void(const std::string&)> note);
  RunFolder(const RunFolder&) = delete;
  RunFolder& operator=(const RunFolder&) = delete;
  ~RunFolder();

  /// The text of config.ini, written with the first result.
  void set_config(std::string text);
  /// Sets aside an earlier run, its checkpoints too. The first write calls it.
  void begin();
  /// In place of `begin`: keeps the checkpoints and the model, and cuts the metrics back.
  void resume(const std::string& earlier_metrics);
  void append_metrics(std::string_view line);
  /// Atomic and durable.
  void write(std::string_view name, std::string_view bytes);
  /// The run is whole, so those that it replaces can go.
  void finish();

  void keep_present_run() { is_resumed_ = true; }
  /// A job that fails then keeps its trials, and does not put the earlier run back.
  void value_trials() { values_trials_ = true; }

 private:
  void claim();
  void release();
  void restart(const std::string& earlier_metrics);
  void make_room();
  void undo_if_nothing_is_saved();

  std::filesystem::path path_;
  EarlierRun earlier_run_;
  std::function<void(const std::string&)> note_;
  std::vector<std::filesystem::path> created_;  // innermost first
  std::optional<FolderLock> lock_;
  std::string config_;
  bool values_trials_ = false;
  bool is_resumed_ = false;
  std::optional<std::filesystem::path> aside_;  // the earlier run, until this one has a model
  std::optional<File> metrics_;                 // open once the run has begun
};

}  // namespace bcdnet::job
