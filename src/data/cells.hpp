// What every reader produces: one rank's rows as the files hold them.
#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "data/load.hpp"
#include "data/values.hpp"

namespace bcdnet::data {

constexpr double kMissingValue = std::numeric_limits<double>::quiet_NaN();

/// Remembers the file and line of each row, for messages.
struct Origins {
  /// From `row` on, rows follow one another at `position`, `position + 1`, ... of file `part`.
  struct Run {
    std::int64_t row = 0;
    std::int64_t part = 0;
    std::int64_t position = 0;
  };

  std::vector<std::string> parts;
  std::string unit = "line";
  std::vector<Run> runs;

  void add(std::int64_t row, std::int64_t part, std::int64_t position);
  /// For example "train.csv, line 12".
  std::string place(std::int64_t row) const;
};

/// The cells of one column that hold neither a number nor a missing value.
struct Words {
  static constexpr std::int32_t kNone = -1;

  std::vector<std::string> distinct;                     // each `as_word`
  std::map<std::string, std::int32_t, std::less<>> ids;  // by their spelling in the file
  std::vector<std::int32_t> by_row;                      // ends at the last word

  std::int32_t id_at(std::int64_t row) const {
    return row < std::ssize(by_row) ? by_row[row] : kNone;
  }
};

/// Columns that serve one purpose: the features, the labels or the weights.
struct Cells {
  std::int64_t rows = 0;
  std::int64_t width = 0;
  Values values;  // row-major; kMissingValue where one is missing, 0 where a word stands
  std::map<std::int64_t, Words> words;
  std::vector<std::string> names;      // one per column, or none
  std::set<std::int64_t> categorical;  // columns that the user declared to be text
  Origins origins;
  bool recoded = false;  // some word was not UTF-8

  /// What `values` should hold for `text` in `column` of the next row. Records it if it is a word.
  double interpret(std::int64_t column, std::string_view text, char decimal = '.');
  void append_row(std::span<const double> row);
  /// Appends whole rows.
  void append_texts(const std::vector<std::string>& texts);

  double number(std::int64_t row, std::int64_t column) const {
    return values[row * width + column];
  }
  /// Empty if the column has none on this rank.
  const Words& words_of(std::int64_t column) const;
  /// The word, or the spelling of the number.
  std::string text(std::int64_t row, std::int64_t column) const;
  std::string name(std::int64_t column) const;
};

/// By column, over all ranks.
struct Survey {
  std::vector<std::int64_t> missing;
  std::vector<double> bounds;  // no value is larger in magnitude
};

/// All but the rows themselves is the same on every rank.
struct RawShard {
  std::string name;  // of the whole data set
  Cells features;
  Cells labels;   // no columns if there are none or they are not wanted
  Cells weights;  // likewise
  Survey survey;  // of the features
  Schema known;   // what the format settles: is_image, layout and the LIBSVM fields
};

enum class LabelUse { required, if_present, unused };

/// What a reader is asked for.
struct Request {
  const Source& source;
  const Schema* schema;  // null when reading training data
  LabelUse labels;
  const Notify& notify;  // may be called on every rank
};

}  // namespace bcdnet::data
