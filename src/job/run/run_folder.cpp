#include "job/run/run_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <utility>

#include "bcdnet/errors.hpp"
#include "job/run/earlier_run.hpp"
#include "solver/checkpoint/folder.hpp"

namespace bcdnet::job {

RunFolder::RunFolder(std::filesystem::path path, EarlierRun earlier_run,
                     std::function<void(const std::string&)> note)
    : path_(std::move(path)), earlier_run_(earlier_run), note_(std::move(note)) {
  try {
    claim();
  } catch (const Error& error) {
    release();
    throw InputError(error.what());
  }
}

RunFolder::~RunFolder() {
  try {
    undo_if_nothing_is_saved();
  } catch (...) {  // NOLINT(bugprone-empty-catch): the earlier run then stays where the log says
  }
  release();
}

void RunFolder::undo_if_nothing_is_saved() {
  if (!aside_) return;
  lock_->require_held();
  // A search's own checkpoint, at step 0, holds no weights, and pilots are soon repeated.
  const auto has_weights = [&](const auto& file) {
    return file != solver::checkpoint::path_for(path_, 0) &&
           (values_trials_ || !solver::checkpoint::is_of_trial(file));
  };
  if (std::ranges::any_of(solver::checkpoint::list_with_members(path_), has_weights)) return;
  put_run_back(*aside_, path_);
  note_(fmt::format("the earlier run is back in {}", path_.string()));
}

void RunFolder::claim() {
  std::error_code error;
  for (auto folder = path_; !folder.empty() && !std::filesystem::exists(folder, error) && !error;
       folder = folder.parent_path()) {
    created_.push_back(folder);
  }
  std::filesystem::create_directories(path_, error);
  if (error) {
    throw Error(fmt::format("cannot make the folder {}: {}", path_.string(), error.message()));
  }
  lock_.emplace(path_, note_);
  if (earlier_run_ != EarlierRun::refuse) return;
  if (!solver::checkpoint::list(path_).empty()) {
    throw Error(
        fmt::format("{} holds a checkpoint; pass --resume or --overwrite, or choose another --out",
                    path_.string()));
  }
  for (const auto name : report::kRunFiles) {
    if (entry_at(path_ / name) == Entry::absent) continue;
    throw Error(
        fmt::format("{} holds an earlier run ({}); choose another --out, or pass --overwrite",
                    path_.string(), name));
  }
}

void RunFolder::release() {
  lock_.reset();
  for (const auto& folder : created_) ::rmdir(folder.c_str());  // only if it is still empty
}

void RunFolder::set_config(std::string text) {
  config_ = std::move(text);
  if (metrics_) write(report::kConfigFile, config_);
}

void RunFolder::begin() { metrics_ ? lock_->require_held() : restart(""); }

void RunFolder::resume(const std::string& earlier_metrics) {
  is_resumed_ = true;
  restart(earlier_metrics);
}

void RunFolder::restart(const std::string& earlier_metrics) {
  lock_->require_held();
  // Written before anything is removed, so that a full disk costs nothing.
  AtomicFile config(path_ / report::kConfigFile);
  config.write(config_);
  AtomicFile metrics(path_ / report::kMetricsFile);
  metrics.write(earlier_metrics);
  if (is_resumed_) {
    remove_file(path_ / report::kSummaryFile);
    remove_file(path_ / report::kReportFile);
  } else {
    make_room();
  }
  config.commit();
  metrics.commit();
  AtomicFile::remove_leftovers(path_);
  metrics_.emplace(path_ / report::kMetricsFile, O_WRONLY | O_CREAT | O_APPEND);
}

void RunFolder::make_room() {
  // A job that is restarted before its first checkpoint leaves nothing worth keeping.
  const bool keeps =
      earlier_run_ == EarlierRun::keep && entry_at(path_ / report::kModelFile) != Entry::absent;
  aside_ = set_run_aside(path_, keeps ? Fate::kept : Fate::replaced);
  if (!aside_) return;
  note_(fmt::format("moved the earlier run to {}{}", aside_->string(),
                    keeps ? "" : " until this one has finished"));
}

void RunFolder::append_metrics(std::string_view line) {
  begin();
  metrics_->write(line);
}

void RunFolder::write(std::string_view name, std::string_view bytes) {
  begin();
  AtomicFile file(path_ / name);
  file.write(bytes);
  if (name == report::kModelFile) aside_.reset();
  file.commit();
}

void RunFolder::finish() {
  if (earlier_run_ != EarlierRun::refuse) remove_replaced_runs(path_);
}

}  // namespace bcdnet::job
