#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <thread>

#include "support/files.hpp"

namespace bcdnet::job {

/// Keeps other jobs out of a folder. flock may reach no further than this node, or not exist, so
/// the lock file also names its holder, who keeps changing it for as long as it lives.
class FolderLock {
 public:
  /// Throws InputError if another job holds the folder.
  FolderLock(const std::filesystem::path& folder,
             const std::function<void(const std::string&)>& note);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

  /// Throws Error if this job stood still for so long that another took it for dead.
  void require_held() const;

 private:
  bool try_to_take(const std::function<void(const std::string&)>& note);
  void write_mark(std::int64_t beat) const;
  bool is_held() const;

  std::filesystem::path path_;
  std::string node_, holder_;
  std::optional<File> file_;
  std::jthread heart_;
};

}  // namespace bcdnet::job
