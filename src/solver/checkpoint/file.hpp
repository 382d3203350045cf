// A checkpoint file: named, checksummed tables of bytes. docs/file-formats.md gives the layout.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>

#include "bcdnet/errors.hpp"
#include "linalg/matrix.hpp"
#include "support/files.hpp"

namespace bcdnet::solver::checkpoint {

inline constexpr std::uint32_t kFormatVersion = 4;

/// Whether a file that starts with these bytes (eight are enough) is meant as a checkpoint.
bool looks_like_checkpoint(std::string_view start);

/// Nothing appears under `path` until `commit` has put all of it on the disk.
class Writer {
 public:
  explicit Writer(const std::filesystem::path& path);

  /// The table's rows follow through `append`.
  void begin_table(const std::string& name, Index rows, Index row_bytes);
  void append(std::string_view bytes);
  void commit();

 private:
  void end_table();

  AtomicFile file_;
  std::uint32_t checksum_ = 0;  // of everything so far
};

class Reader {
 public:
  struct Table {
    Index rows = 0;
    Index row_bytes = 0;
    Index offset = 0;
  };

  /// Checks the whole file. Throws Damaged with the cause if its bytes are wrong, and other errors
  /// if they cannot be read or a later release wrote them.
  explicit Reader(const std::filesystem::path& path);

  const std::filesystem::path& path() const { return path_; }
  std::uint32_t version() const { return version_; }
  bool has(const std::string& name) const { return tables_.contains(name); }
  /// Throws InputError if there is no such table.
  const Table& table(const std::string& name) const;
  std::string read_rows(const Table& table, Index first, Index count);
  std::string read_text(const std::string& name);
  Index read_count(const std::string& name);

 private:
  void read_tables(Index size);
  std::string take(Index count);
  template <class Number>
  Number take_number();
  [[noreturn]] void damaged(std::string_view cause) const;

  std::filesystem::path path_;
  File file_;
  Index position_ = 0;
  std::uint32_t version_ = 0;
  std::uint32_t checksum_ = 0;
  std::map<std::string, Table> tables_;
};

struct Damaged : InputError {
  using InputError::InputError;
};

}  // namespace bcdnet::solver::checkpoint
