#include "job/run/folder_lock.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <condition_variable>
#include <fstream>
#include <mutex>
#include <random>

#include "bcdnet/errors.hpp"

namespace bcdnet::job {
namespace {

using namespace std::chrono_literals;
constexpr auto kBeat = 1s;
constexpr auto kSilenceOfTheDead = 12s;

/// The host's name, and what tells one running kernel from another of that name.
std::string this_node() {
  std::array<char, 256> host{};
  ::gethostname(host.data(), host.size() - 1);
  std::string boot;
  std::ifstream("/proc/sys/kernel/random/boot_id") >> boot;
  return fmt::format("{} {} ", host.data(), boot);
}

/// Opens the file anew, which makes NFS fetch what another node has written.
std::optional<std::string> mark_at(const std::filesystem::path& path) {
  const std::optional<File> file = File::open_unless(ENOENT, path, O_RDONLY);
  return file ? std::optional(file->read_at(0, 1024)) : std::nullopt;
}

[[noreturn]] void refuse_second_job(const std::filesystem::path& lock) {
  throw InputError(fmt::format("another job is writing to {}; choose another --out",
                               lock.parent_path().string()));
}

}  // namespace

FolderLock::FolderLock(const std::filesystem::path& folder,
                       const std::function<void(const std::string&)>& note)
    : path_(folder / ".lock"),
      node_(this_node()),
      holder_(fmt::format("{}{} {:x} ", node_, ::getpid(), std::random_device()())) {
  while (!try_to_take(note)) file_.reset();
  heart_ = std::jthread([this](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any alarm;
    for (std::int64_t beat = 1;
         !alarm.wait_for(lock, stop, kBeat, [&] { return stop.stop_requested(); }); ++beat) {
      try {
        write_mark(beat);
      } catch (const Error&) {
        continue;  // if the silence costs us the folder, require_held says so
      }
    }
  });
}

bool FolderLock::try_to_take(const std::function<void(const std::string&)>& note) {
  file_ = File::open_unless(EEXIST, path_, O_RDWR | O_CREAT | O_EXCL);
  const bool is_new = file_.has_value();
  if (!is_new) file_ = File::open_unless(ENOENT, path_, O_RDWR);
  if (!file_) return false;
  const bool locked = ::flock(file_->descriptor(), LOCK_EX | LOCK_NB) == 0;
  if (!locked && errno == EWOULDBLOCK) refuse_second_job(path_);
  if (is_new) {
    try {
      write_mark(0);
    } catch (const Error&) {
      ::unlink(path_.c_str());
      throw;
    }
    return true;
  }

  const std::string mark = file_->read_at(0, 1024);
  if (!locked || !mark.starts_with(node_)) {
    note(fmt::format("{} is there; waiting up to {} s to see whether its job still runs",
                     path_.string(), kSilenceOfTheDead.count()));
    for (auto waited = 0ms; waited < kSilenceOfTheDead && mark_at(path_) == mark; waited += 250ms)
      std::this_thread::sleep_for(250ms);
  }
  const std::optional<std::string> now = mark_at(path_);
  if (now && *now != mark) refuse_second_job(path_);
  if (now) remove_file(path_);
  return false;
}

void FolderLock::write_mark(std::int64_t beat) const {
  file_->overwrite_start(fmt::format("{}{}\n", holder_, beat));
}

bool FolderLock::is_held() const { return mark_at(path_).value_or("").starts_with(holder_); }

void FolderLock::require_held() const {
  if (is_held()) return;
  throw Error(fmt::format("this job no longer holds {}: its lock was removed, or taken over",
                          path_.parent_path().string()));
}

FolderLock::~FolderLock() {
  heart_ = {};
  try {
    if (is_held()) remove_file(path_);
  } catch (const Error&) {
    return;  // the next job finds the lock dead
  }
}

}  // namespace bcdnet::job
