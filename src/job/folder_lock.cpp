#include "job/folder_lock.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "bcdnet/errors.hpp"

namespace bcdnet::job {
namespace {

bool is_still_at(const File& file, const std::filesystem::path& path) {
  struct stat opened {};
  struct stat named {};
  return ::fstat(file.descriptor(), &opened) == 0 && ::stat(path.c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino;
}

}  // namespace

FolderLock::FolderLock(const std::filesystem::path& folder) : path_(folder / ".lock") {
  // The holder removes the file as it leaves, perhaps between our opening and locking it.
  do {
    file_.emplace(path_, O_RDWR | O_CREAT);
    enforced_ = ::flock(file_->descriptor(), LOCK_EX | LOCK_NB) == 0;
    if (!enforced_ && errno == EWOULDBLOCK) {
      throw InputError(
          fmt::format("another job is writing to {}; choose another --out", folder.string()));
    }
  } while (enforced_ && !is_still_at(*file_, path_));
}

FolderLock::~FolderLock() { ::unlink(path_.c_str()); }

}  // namespace bcdnet::job
