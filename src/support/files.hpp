// File-system calls that never pass over an error, and writes that never leave half a file.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bcdnet {

enum class Entry { absent, file, folder, other };

/// Follows links. A path is absent only if the system says so: any other failure, such as a stale
/// NFS handle, throws Error, here and in the next three.
Entry entry_at(const std::filesystem::path& path);
bool is_same_file(const std::filesystem::path& first, const std::filesystem::path& second);
/// Nothing if it is absent.
std::vector<std::filesystem::path> list_folder(const std::filesystem::path& folder);
void remove_file(const std::filesystem::path& path);

/// Owns an open file. Its functions throw Error with the file's name and the system's reason.
class File {
 public:
  /// `flags` are those of open(2).
  File(const std::filesystem::path& path, int flags);
  /// Nothing if opening fails with the errno `excuse`.
  static std::optional<File> open_unless(int excuse, const std::filesystem::path& path, int flags);
  File(File&& other) noexcept : name_(std::move(other.name_)) {
    std::swap(descriptor_, other.descriptor_);
  }
  File& operator=(File&& other) noexcept;
  ~File();

  int descriptor() const { return descriptor_; }
  std::int64_t size() const;
  /// Fewer than `count` bytes only at the end of the file.
  std::string read_at(std::int64_t offset, std::int64_t count) const;
  void write(std::string_view bytes) const;
  /// Also syncs, so that other nodes see it.
  void overwrite_start(std::string_view bytes) const;

 private:
  File() = default;

  std::string name_;
  int descriptor_ = -1;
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
  /// For a library that writes the bytes by a name. Empty for a device or a pipe.
  const std::filesystem::path& temporary_path() const { return temporary_; }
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
