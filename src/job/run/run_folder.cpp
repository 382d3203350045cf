#include "job/run/run_folder.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <utility>

#include "bcdnet/errors.hpp"
#include "solver/checkpoint/folder.hpp"

namespace bcdnet::job {
namespace {

// The summary goes first when a run is replaced: its presence says that the rest is whole.
constexpr std::array kRunFiles{report::kSummaryFile, report::kReportFile, report::kModelFile,
                               report::kMetricsFile, report::kConfigFile};

}  // namespace

RunFolder::RunFolder(std::filesystem::path path, EarlierRun earlier_run,
                     const std::function<void(const std::string&)>& note)
    : path_(std::move(path)) {
  try {
    claim(earlier_run, note);
  } catch (const Error& error) {
    release();
    throw InputError(error.what());
  }
}

RunFolder::~RunFolder() { release(); }

void RunFolder::claim(EarlierRun earlier_run, const std::function<void(const std::string&)>& note) {
  std::error_code error;
  for (auto folder = path_; !folder.empty() && !std::filesystem::exists(folder, error) && !error;
       folder = folder.parent_path()) {
    created_.push_back(folder);
  }
  std::filesystem::create_directories(path_, error);
  if (error) {
    throw Error(fmt::format("cannot make the folder {}: {}", path_.string(), error.message()));
  }
  lock_.emplace(path_, note);
  if (earlier_run == EarlierRun::replace) return;
  if (!solver::checkpoint::list(path_).empty()) {
    throw Error(
        fmt::format("{} holds a checkpoint; pass --resume or --overwrite, or choose another --out",
                    path_.string()));
  }
  for (const auto name : kRunFiles) {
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
  if (!is_resumed_) solver::checkpoint::remove_all(path_);
  for (const auto name : kRunFiles) {
    const bool stays =
        name == report::kConfigFile ||
        (is_resumed_ && (name == report::kModelFile || name == report::kMetricsFile));
    if (!stays) remove_file(path_ / name);
  }
  config.commit();
  metrics.commit();
  AtomicFile::remove_leftovers(path_);
  metrics_.emplace(path_ / report::kMetricsFile, O_WRONLY | O_CREAT | O_APPEND);
}

void RunFolder::append_metrics(std::string_view line) {
  begin();
  metrics_->write(line);
}

void RunFolder::write(std::string_view name, std::string_view bytes) {
  begin();
  write_atomically(path_ / name, bytes);
}

}  // namespace bcdnet::job
