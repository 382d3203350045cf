// What the first rows of a CSV file say about its delimiter and decimal mark.
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace bcdnet::data {

struct SampleRow {
  std::vector<std::string> cells;  // each `as_word`
  std::int64_t filled = 0;         // cells, less the empty ones at the end; above 0
  std::size_t offset = 0;          // in the sample
  std::size_t bytes = 0;
  std::int64_t line = 0;
};

using SampleRows = std::span<const SampleRow>;

/// What options and earlier data tell about a file.
struct Expectation {
  std::optional<bool> header;
  std::optional<char> decimal;
  std::optional<char> earlier_decimal;  // of the first part
  bool follows_other_data = false;      // a later part, or data for a model
  std::vector<std::string> names;       // of columns
  std::set<std::string> values;         // of text cells
};

/// The rows of `sample`, which starts at `line`, that are not blank.
std::vector<SampleRow> split_sample(std::string_view sample, char delimiter, std::int64_t line);
/// The commonest number of cells in a row.
std::int64_t usual_fields(SampleRows rows);

char detect_delimiter(std::string_view sample, const Expectation& expected, std::int64_t line);
/// Throws LineError if the mark could as well separate thousands.
char detect_decimal(SampleRows body, char delimiter, const Expectation& expected);

/// With either decimal mark.
bool is_numeric_cell(std::string_view cell);
/// Whether at least half of the values present in `column` are numbers, and one is.
bool is_numeric_column(SampleRows rows, std::size_t column);

}  // namespace bcdnet::data
