#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "bcdnet/errors.hpp"
#include "data/files/input.hpp"

namespace bcdnet::data {

/// A fault at a line whose number may count from the start of a rank's share.
class LineError : public InputError {
 public:
  LineError(std::int64_t line, const std::string& cause) : InputError(cause), line_(line) {}
  std::int64_t line() const { return line_; }

 private:
  std::int64_t line_;
};

/// Throws the InputError that names `path` and the true line.
[[noreturn]] void refuse_line(const std::string& path, std::int64_t line, const LineError& error);

constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }

/// The length of the first line of `lines`, with its LF, CRLF or CR.
std::size_t first_line_bytes(std::string_view lines);
std::int64_t count_line_ends(std::string_view text);

/// A window of whole lines on a text file. UTF-16 and UTF-32 appear as UTF-8, and the last line
/// always has an end. Offsets count the file's own bytes, after decompression.
class LineReader {
 public:
  explicit LineReader(const std::string& path);

  const std::string& path() const { return input_->name(); }
  std::int64_t offset() const { return offset_; }
  /// The number of the first line in the window.
  std::int64_t line() const { return line_; }

  /// Empty only at the end of the file. Valid until the next call that reads.
  std::string_view window() {
    if (begin_ == whole_end_) extend();
    return std::string_view(buffer_).substr(begin_, whole_end_ - begin_);
  }
  /// Adds lines to the window. Returns false at the end of the file.
  bool extend();
  /// The window, extended to enough lines for judging what the file is.
  std::string_view sample();
  void consume(std::size_t bytes, std::int64_t lines);
  void skip_line() { consume(first_line_bytes(window()), 1); }

  /// Moves to `offset`, where a line starts, and calls that line 0.
  void seek(std::int64_t offset);
  /// Moves to the first line that starts at or after `offset`, which is above 0.
  void seek_line_after(std::int64_t offset);
  void restart_line_count() { line_ = 0; }

 private:
  void read_more();
  [[noreturn]] void fail_at(std::size_t position, const std::string& cause) const;

  std::unique_ptr<Input> input_;
  const char* encoding_ = nullptr;  // as iconv names it; null for UTF-8 and code pages
  std::int64_t unit_ = 1;           // bytes of one code unit
  std::string buffer_;
  std::string undecoded_;
  std::size_t begin_ = 0;
  std::size_t whole_end_ = 0;
  std::int64_t offset_ = 0;
  std::int64_t read_offset_ = 0;
  std::int64_t line_ = 1;
  bool at_end_ = false;
};

/// Whether `start`, the first bytes of a file, show it to be UTF-16 or UTF-32.
bool is_wide_text(std::string_view start);

}  // namespace bcdnet::data
