#include "support/files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <utility>

#include "bcdnet/errors.hpp"

namespace bcdnet {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kPartialPrefix = ".bcdnet-partial-";

[[noreturn]] void fail_to_write(std::string_view name) {
  throw Error(fmt::format("cannot write {}: {}", name, std::strerror(errno)));
}

int open_or_fail(const fs::path& path, int flags, std::string_view name) {
  const int descriptor = ::open(path.c_str(), flags | O_CLOEXEC, 0666);
  if (descriptor < 0) fail_to_write(name);
  return descriptor;
}

/// Renaming over these would replace the device, or the file that the shell has redirected to.
bool is_stream(const fs::path& path) {
  std::error_code ignored;
  const auto status = fs::status(path, ignored);
  return (fs::exists(status) && !fs::is_regular_file(status)) || path == "/dev/stdout" ||
         path == "/dev/stderr" || path.parent_path() == "/dev/fd";
}

/// Makes a rename durable. Some file systems cannot, which is no reason to fail.
void sync_folder(const fs::path& folder) {
  const int descriptor = ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return;
  ::fsync(descriptor);
  ::close(descriptor);
}

}  // namespace

void write_all(int descriptor, std::string_view bytes, std::string_view name) {
  while (!bytes.empty()) {
    const auto written = ::write(descriptor, bytes.data(), bytes.size());
    if (written >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(written));
    } else if (errno == EAGAIN) {
      pollfd room{descriptor, POLLOUT, 0};
      ::poll(&room, 1, -1);
    } else if (errno != EINTR) {
      fail_to_write(name);
    }
  }
}

File::File(const fs::path& path, int flags)
    : name_(path.string()), descriptor_(open_or_fail(path, flags, name_)) {}

File::~File() { ::close(descriptor_); }

void File::write(std::string_view bytes) const { write_all(descriptor_, bytes, name_); }

AtomicFile::AtomicFile(const fs::path& path) : name_(path.string()) {
  if (is_stream(path)) {
    descriptor_ = open_or_fail(path, O_WRONLY | O_APPEND, name_);
    return;
  }
  std::error_code unresolved;
  target_ = fs::weakly_canonical(fs::absolute(path), unresolved);  // writes through a link
  if (unresolved) target_ = fs::absolute(path);
  for (int attempt = 0; descriptor_ < 0; ++attempt) {
    temporary_ =
        target_.parent_path() / fmt::format("{}{}-{}", kPartialPrefix, ::getpid(), attempt);
    descriptor_ = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0 && errno != EEXIST) fail_to_write(name_);
  }
  struct stat old {};
  if (::stat(target_.c_str(), &old) == 0) ::fchmod(descriptor_, old.st_mode & 0777);
}

AtomicFile::~AtomicFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void AtomicFile::write(std::string_view bytes) const { write_all(descriptor_, bytes, name_); }

void AtomicFile::commit() {
  if (!temporary_.empty() && ::fsync(descriptor_) != 0 && errno != EINVAL) fail_to_write(name_);
  if (::close(std::exchange(descriptor_, -1)) != 0) fail_to_write(name_);
  if (temporary_.empty()) return;
  if (::rename(temporary_.c_str(), target_.c_str()) != 0) fail_to_write(name_);
  temporary_.clear();
  sync_folder(target_.parent_path());
}

void AtomicFile::remove_leftovers(const fs::path& folder) {
  for (const auto& entry : fs::directory_iterator(folder)) {
    if (entry.path().filename().string().starts_with(kPartialPrefix)) fs::remove(entry.path());
  }
}

void write_atomically(const fs::path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

std::string read_file(const fs::path& path, std::size_t limit) {
  const auto close = [](std::FILE* stream) { std::fclose(stream); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"), close);
  constexpr std::size_t kPiece = 1 << 20;
  std::string bytes;
  while (file && bytes.size() < limit && std::feof(file.get()) + std::ferror(file.get()) == 0) {
    const std::size_t before = bytes.size();
    bytes.resize(before + std::min(kPiece, limit - before));
    bytes.resize(before + std::fread(&bytes[before], 1, bytes.size() - before, file.get()));
  }
  if (!file || std::ferror(file.get()) != 0) {
    throw InputError(fmt::format("cannot read {}: {}", path.string(), std::strerror(errno)));
  }
  return bytes;
}

}  // namespace bcdnet
