#include "support/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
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

[[noreturn]] void fail_to(std::string_view action, const fs::path& path) {
  const bool is_bad_path = errno == EACCES || errno == ELOOP || errno == ENAMETOOLONG;
  const auto message = fmt::format("cannot {} {}: {}", action, path.string(), std::strerror(errno));
  if (is_bad_path) throw InputError(message);
  throw Error(message);
}

std::optional<struct stat> status_of(const fs::path& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) == 0) return status;
  if (errno != ENOENT && errno != ENOTDIR) fail_to("look at", path);
  return std::nullopt;
}

/// Renaming over these would replace the device, or the file that the shell has redirected to.
bool is_stream(const fs::path& path) {
  const Entry entry = entry_at(path);
  return entry == Entry::folder || entry == Entry::other || path == "/dev/stdout" ||
         path == "/dev/stderr" || path.parent_path() == "/dev/fd";
}

/// Some file systems cannot, which is no reason to fail.
bool synced(int descriptor) {
  return ::fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP || errno == ENOSYS;
}

/// Makes a rename durable, before anything that it supersedes is removed.
void sync_folder(const fs::path& folder) {
  const auto opened = File::open_unless(EACCES, folder, O_RDONLY | O_DIRECTORY);
  if (opened && !synced(opened->descriptor())) fail_to_write(folder.string());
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

Entry entry_at(const fs::path& path) {
  const auto status = status_of(path);
  if (!status) return Entry::absent;
  if (S_ISREG(status->st_mode)) return Entry::file;
  return S_ISDIR(status->st_mode) ? Entry::folder : Entry::other;
}

bool is_same_file(const fs::path& first, const fs::path& second) {
  const auto one = status_of(first);
  const auto other = status_of(second);
  return one && other && S_ISREG(one->st_mode) && one->st_dev == other->st_dev &&
         one->st_ino == other->st_ino;
}

std::vector<fs::path> list_folder(const fs::path& folder) {
  std::vector<fs::path> paths;
  std::error_code error;
  fs::directory_iterator entry(folder, error);
  if (error == std::errc::no_such_file_or_directory) return paths;
  for (; !error && entry != fs::directory_iterator(); entry.increment(error))
    paths.push_back(entry->path());
  errno = error.value();
  if (error) fail_to("list", folder);
  return paths;
}

void remove_file(const fs::path& path) {
  if (::unlink(path.c_str()) != 0 && errno != ENOENT) fail_to("remove", path);
}

File::File(const fs::path& path, int flags) : File(*open_unless(0, path, flags)) {}

std::optional<File> File::open_unless(int excuse, const fs::path& path, int flags) {
  File file;
  file.name_ = path.string();
  file.descriptor_ = ::open(path.c_str(), flags | O_CLOEXEC, 0666);
  if (file.descriptor_ >= 0) return file;
  if (errno == excuse) return std::nullopt;
  if ((flags & O_ACCMODE) == O_RDONLY) fail_to("read", path);
  fail_to_write(file.name_);
}

File& File::operator=(File&& other) noexcept {
  std::swap(name_, other.name_);
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

std::int64_t File::size() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0) fail_to("read", name_);
  return status.st_size;
}

std::string File::read_at(std::int64_t offset, std::int64_t count) const {
  std::string bytes(count, '\0');
  std::int64_t done = 0;
  while (done < count) {
    const auto more = ::pread(descriptor_, &bytes[done], count - done, offset + done);
    if (more == 0) break;
    if (more < 0 && errno != EINTR) fail_to("read", name_);
    done += std::max<std::int64_t>(more, 0);
  }
  bytes.resize(done);
  return bytes;
}

void File::overwrite_start(std::string_view bytes) const {
  if (::lseek(descriptor_, 0, SEEK_SET) != 0) fail_to_write(name_);
  write(bytes);
  if (!synced(descriptor_)) fail_to_write(name_);
}

void File::write(std::string_view bytes) const { write_all(descriptor_, bytes, name_); }

AtomicFile::AtomicFile(const fs::path& path) : name_(path.string()) {
  if (is_stream(path)) {
    descriptor_ = ::open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
    if (descriptor_ < 0) fail_to_write(name_);
    return;
  }
  std::error_code unresolved;
  target_ = fs::weakly_canonical(fs::absolute(path), unresolved);  // writes through a link
  errno = unresolved.value();
  if (unresolved) fail_to_write(name_);
  const auto old = status_of(target_);
  for (int attempt = 0; descriptor_ < 0; ++attempt) {
    temporary_ =
        target_.parent_path() / fmt::format("{}{}-{}", kPartialPrefix, ::getpid(), attempt);
    descriptor_ = ::open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor_ < 0 && errno != EEXIST) fail_to_write(name_);
  }
  if (old) ::fchmod(descriptor_, old->st_mode & 0777);  // not every file system has modes
}

AtomicFile::~AtomicFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void AtomicFile::write(std::string_view bytes) const { write_all(descriptor_, bytes, name_); }

void AtomicFile::commit() {
  if (!temporary_.empty() && !synced(descriptor_)) fail_to_write(name_);
  if (::close(std::exchange(descriptor_, -1)) != 0) fail_to_write(name_);
  if (temporary_.empty()) return;
  if (::rename(temporary_.c_str(), target_.c_str()) != 0) fail_to_write(name_);
  temporary_.clear();
  sync_folder(target_.parent_path());
}

void AtomicFile::remove_leftovers(const fs::path& folder) {
  for (const fs::path& path : list_folder(folder)) {
    if (path.filename().string().starts_with(kPartialPrefix)) remove_file(path);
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
