// Whole-file reads, and writes that never leave half a file.
#pragma once

#include <cstddef>
#include <filesystem>
#include <limits>
#include <string>
#include <string_view>

namespace bcdnet {

/// Owns an open file. Its functions throw Error with the file's name and the system's reason.
class File {
 public:
  /// `flags` are those of open(2).
  File(const std::filesystem::path& path, int flags);
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  int descriptor() const { return descriptor_; }
  void write(std::string_view bytes) const;

 private:
  std::string name_;
  int descriptor_;
};

/// Writes beside `path`; `commit` syncs the bytes to disk and renames them into place. Until then
/// the old file stays as it was. A device or a pipe is written directly.
class AtomicFile {
 public:
  explicit AtomicFile(const std::filesystem::path& path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view bytes) const;
  void commit();

  /// Removes what AtomicFiles left behind when their processes were killed.
  static void remove_leftovers(const std::filesystem::path& folder);

 private:
  std::string name_;
  std::filesystem::path target_;
  std::filesystem::path temporary_;  // empty when writing directly, and once committed
  int descriptor_ = -1;
};

void write_atomically(const std::filesystem::path& path, std::string_view bytes);

/// Throws Error, calling the file `name`, unless every byte is written.
void write_all(int descriptor, std::string_view bytes, std::string_view name);

/// The file's first `limit` bytes. Throws InputError if it cannot be read.
std::string read_file(const std::filesystem::path& path,
                      std::size_t limit = std::numeric_limits<std::size_t>::max());

}  // namespace bcdnet
