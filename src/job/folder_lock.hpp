#pragma once

#include <filesystem>
#include <optional>

#include "support/files.hpp"

namespace bcdnet::job {

/// Keeps other jobs out of a folder. The system releases it when its process dies.
class FolderLock {
 public:
  /// Throws InputError if another job holds the folder.
  explicit FolderLock(const std::filesystem::path& folder);
  FolderLock(const FolderLock&) = delete;
  FolderLock& operator=(const FolderLock&) = delete;
  ~FolderLock();

  /// False on a file system without locks, such as Lustre mounted without `flock`.
  bool enforced() const { return enforced_; }

 private:
  std::filesystem::path path_;
  std::optional<File> file_;
  bool enforced_ = false;
};

}  // namespace bcdnet::job
