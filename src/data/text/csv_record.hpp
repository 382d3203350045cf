// Splits one CSV record into fields.
#pragma once

#include <cstdint>
#include <forward_list>
#include <string>
#include <string_view>
#include <vector>

namespace bcdnet::data {

enum class Quoting {
  doubled,    // RFC 4180
  either,     // also single quotes, where they enclose a whole field within a line
  backslash,  // as `either`, and a backslash escapes the next character
};

struct Dialect {
  char delimiter = ',';  // ' ' stands for any run of spaces and tabs
  char decimal = '.';
  Quoting quoting = Quoting::doubled;
  bool fortran = false;        // such numbers as 1.0D-01 count
  bool parts_numbers = false;  // two that no blank separates are two fields
};

struct Record {
  struct Text {
    std::int64_t column = 0;
    std::string_view text;  // without its quotes
  };

  std::vector<double> numbers;  // one per field; 0 for those in `texts`
  std::vector<Text> texts;      // the fields that are not bare numbers
  std::size_t bytes = 0;
  std::int64_t lines = 0;
  bool single_quotes = false;
  std::forward_list<std::string> owned;  // owns the texts that differ from the file's bytes

  std::int64_t fields() const { return std::ssize(numbers); }
  /// The number of fields, less the empty ones at the end.
  std::int64_t filled_fields() const;
};

enum class Scan { whole, open_quote, text_after_quote, too_wide };

/// The message for Scan::too_wide.
std::string too_many_columns();

/// The text between two quotes, with its escapes resolved and every line end as LF.
std::string unescaped(std::string_view text, char quote, Quoting quoting);

constexpr bool starts_as_comment(std::string_view line) {
  return line.starts_with('#') || line.starts_with('%');
}

/// Reads the record that starts `lines`, which ends with a line end.
Scan scan_record(std::string_view lines, Dialect dialect, Record& record);
/// The same, but every field goes to `texts`.
Scan scan_record_as_text(std::string_view lines, Dialect dialect, Record& record);

}  // namespace bcdnet::data
