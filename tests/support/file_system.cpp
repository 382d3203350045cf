// Preloaded into the program, to stand in for other file systems and other nodes.
//   FAULT_FOLDER, FAULT_CALL, FAULT_ERRNO  fail the nth call that concerns that folder
//   FLOCK_ERRNO                            flock locks nothing; it fails with this, or 0 to succeed
//   HOST_NAME                              what gethostname says
//   WATCHED_FOLDER                         report each file in it that a process opens
#undef _FORTIFY_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <string_view>

namespace {

int number_in(const char* name) {
  return static_cast<int>(std::strtol(std::getenv(name), nullptr, 10));
}

bool fails(const char* call, std::string_view path) {
  static int calls = 0;
  const char* watched = std::getenv("WATCHED_FOLDER");
  if (watched != nullptr && path.starts_with(watched) && std::string_view(call).ends_with("open"))
    std::fprintf(stderr, "%d opens %s\n", ::getpid(), std::string(path).c_str());
  const char* folder = std::getenv("FAULT_FOLDER");
  const bool on_main_thread = ::gettid() == ::getpid();
  if (folder == nullptr || !on_main_thread || !path.starts_with(folder)) return false;
  if (++calls != number_in("FAULT_CALL")) return false;
  std::fprintf(stderr, "fault in %s\n", call);
  errno = number_in("FAULT_ERRNO");
  return true;
}

bool fails(const char* call, int descriptor) {
  std::array<char, 4096> path{};
  const std::string link = "/proc/self/fd/" + std::to_string(descriptor);
  const int before = errno;
  const bool known = ::readlink(link.c_str(), path.data(), path.size() - 1) > 0;
  errno = before;
  return known && fails(call, path.data());
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
#define REAL(name) reinterpret_cast<decltype(&(name))>(::dlsym(RTLD_NEXT, #name))
#define UNLESS_FAULTY(name, subject, failure, ...) \
  return fails(#name, subject) ? (failure) : REAL(name)(__VA_ARGS__)
#define MODE_AFTER(flags)                                                \
  va_list rest;                                                          \
  va_start(rest, flags);                                                 \
  const mode_t mode = ((flags)&O_CREAT) != 0 ? va_arg(rest, mode_t) : 0; \
  va_end(rest)

extern "C" {

int open(const char* path, int flags, ...) {
  MODE_AFTER(flags);
  UNLESS_FAULTY(open, path, -1, path, flags, mode);
}
int openat(int folder, const char* path, int flags, ...) {
  MODE_AFTER(flags);
  UNLESS_FAULTY(openat, path, -1, folder, path, flags, mode);
}
FILE* fopen(const char* path, const char* mode) { UNLESS_FAULTY(fopen, path, nullptr, path, mode); }
DIR* opendir(const char* path) { UNLESS_FAULTY(opendir, path, nullptr, path); }
dirent* readdir(DIR* folder) { UNLESS_FAULTY(readdir, ::dirfd(folder), nullptr, folder); }
char* realpath(const char* path, char* out) noexcept {
  UNLESS_FAULTY(realpath, path, nullptr, path, out);
}
int stat(const char* path, struct stat* out) noexcept { UNLESS_FAULTY(stat, path, -1, path, out); }
int lstat(const char* path, struct stat* out) noexcept {
  UNLESS_FAULTY(lstat, path, -1, path, out);
}
int fstat(int file, struct stat* out) noexcept { UNLESS_FAULTY(fstat, file, -1, file, out); }
int mkdir(const char* path, mode_t mode) noexcept { UNLESS_FAULTY(mkdir, path, -1, path, mode); }
int fchmod(int file, mode_t mode) noexcept { UNLESS_FAULTY(fchmod, file, -1, file, mode); }
int rename(const char* from, const char* to) noexcept { UNLESS_FAULTY(rename, to, -1, from, to); }
int unlink(const char* path) noexcept { UNLESS_FAULTY(unlink, path, -1, path); }
int remove(const char* path) noexcept { UNLESS_FAULTY(remove, path, -1, path); }
int fsync(int file) { UNLESS_FAULTY(fsync, file, -1, file); }
int close(int file) { UNLESS_FAULTY(close, file, -1, file); }
off_t lseek(int file, off_t offset, int whence) noexcept {
  UNLESS_FAULTY(lseek, file, -1, file, offset, whence);
}
ssize_t read(int file, void* bytes, size_t count) {
  UNLESS_FAULTY(read, file, -1, file, bytes, count);
}
ssize_t pread(int file, void* bytes, size_t count, off_t offset) {
  UNLESS_FAULTY(pread, file, -1, file, bytes, count, offset);
}
ssize_t write(int file, const void* bytes, size_t count) {
  UNLESS_FAULTY(write, file, -1, file, bytes, count);
}

int flock(int file, int operation) noexcept {
  if (std::getenv("FLOCK_ERRNO") == nullptr) UNLESS_FAULTY(flock, file, -1, file, operation);
  errno = number_in("FLOCK_ERRNO");
  return errno == 0 ? 0 : -1;
}

int gethostname(char* name, size_t size) noexcept {
  const char* other = std::getenv("HOST_NAME");
  if (other == nullptr) return REAL(gethostname)(name, size);
  std::snprintf(name, size, "%s", other);
  return 0;
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
