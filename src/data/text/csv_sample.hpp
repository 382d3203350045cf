// What the first rows of a CSV file say about its delimiter.
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "data/schema.hpp"
#include "data/text/csv_record.hpp"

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
  std::optional<char> earlier_decimal;     // of the first part
  bool follows_other_data = false;         // a later part, or data for a model
  std::vector<std::string> names;          // of columns
  std::set<std::string> values;            // of text cells
  std::vector<std::string> missing_words;  // from --missing
  std::string thousands;                   // the separator in the training data
  Rules rules;

  Quoting quoting() const {
    return rules.reads_loose_dialects() ? Quoting::either : Quoting::doubled;
  }
  Dialect dialect_with(char delimiter) const {
    return {delimiter, '.', quoting(), rules.reads_simulators_text()};
  }
};

/// The rows of `sample`, which starts at `line`, that are not blank.
std::vector<SampleRow> split_sample(std::string_view sample, Dialect dialect, std::int64_t line);
/// Removes and returns the comments that cannot be rows of the table.
std::vector<SampleRow> take_comments(std::vector<SampleRow>& rows, Dialect dialect);
/// The commonest number of cells in a row.
std::int64_t usual_fields(SampleRows rows);

char detect_delimiter(std::string_view sample, const Expectation& expected, std::int64_t line);
/// Whether the rows are numbers in fields of a fixed width, some with no blank between them.
bool has_joined_numbers(std::string_view sample, Dialect dialect, std::int64_t line);

/// With either decimal mark.
bool is_numeric_cell(std::string_view cell);
/// Whether at least half of the values present in `column` are numbers, and one is.
bool is_numeric_column(SampleRows rows, std::size_t column);

}  // namespace bcdnet::data
