// What every reader produces: one rank's rows as the files hold them.
#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <map>
#include <set>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "data/cells/values.hpp"
#include "data/load.hpp"

namespace bcdnet::data {

constexpr double kMissingValue = std::numeric_limits<double>::quiet_NaN();

/// What a source says that a column holds.
enum class Declared { nothing, float16, float32, quantity, text, category };

constexpr bool is_short_float(Declared type) {
  return type == Declared::float16 || type == Declared::float32;
}

/// The cells of one column that hold neither a number nor a missing value.
struct Words {
  static constexpr std::int32_t kNone = -1;

  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };
  using Ids = std::unordered_map<std::string, std::int32_t, Hash, std::equal_to<>>;

  std::vector<std::string> distinct;  // each `as_word`; some may be equal, or in no row
  std::vector<char> decimals;         // of the file in which each stood
  std::array<Ids, 2> ids;             // by their spelling in a file with decimal points, or commas
  std::vector<std::int32_t> by_row;   // ends at the last word

  std::int32_t id_at(std::int64_t row) const {
    return row < std::ssize(by_row) ? by_row[row] : kNone;
  }
  /// The number of rows that hold each of `distinct`.
  std::vector<std::int64_t> uses() const;
};

/// Columns that serve one purpose: the features, the labels, the weights or the derivatives.
struct Cells {
  std::int64_t rows = 0;
  std::int64_t width = 0;
  Values values;  // row-major; kMissingValue where one is missing, 0 where a word stands
  std::optional<SparseRows> sparse;  // of features, in place of `values`
  std::map<std::int64_t, Words> words;
  std::vector<std::string> names;      // one per column, or none
  std::set<std::int64_t> categorical;  // columns that are levels, whatever they hold
  std::set<std::int64_t> spelled;      // those declared as text, in which "007" and "NA" are words
  std::set<std::int64_t> quantities;   // those declared as numbers, where there was a choice
  std::map<std::int64_t, std::set<std::string, std::less<>>> literals;  // such words of a model
  std::vector<Declared> short_floats;  // by column as it was read; ends at the last such column
  std::set<std::int64_t> wanted;       // columns that an option asks for by name
  std::optional<std::vector<std::string>> missing_words;  // in place of the built-in ones
  std::set<std::string, std::less<>> missing_words_met;
  Origins origins;
  bool recoded = false;          // some word was not UTF-8
  bool verbatim = false;         // every text is a word, exactly as it is given
  bool has_coordinates = false;  // in the brackets of some names
  bool fortran = false;          // such numbers as 1.0D-01 count
  bool one_array = true;         // as opposed to columns that each have a meaning of their own

  void declare(std::int64_t column, Declared type);
  bool minds_spelling(std::int64_t column) const {
    return spelled.contains(column) || literals.contains(column);
  }
  /// Whether the values are declared categories, which nothing may respell.
  bool is_exact(std::int64_t column) const {
    return spelled.contains(column) && categorical.contains(column);
  }
  /// What `values` should hold for `text` in `column` of the next row. Records it if it is a word.
  double interpret(std::int64_t column, std::string_view text, char decimal = '.');
  void append_row(std::span<const double> row);
  /// Appends whole rows.
  void append_texts(const std::vector<std::string>& texts);
  void keep_rows(const std::vector<bool>& kept);
  void keep_columns(const std::vector<bool>& kept);

  std::vector<double> numbers_in(std::int64_t column) const;
  /// Replaces the column's numbers, and forgets its words.
  void set_numbers(std::int64_t column, std::span<const double> numbers);

  double number(std::int64_t row, std::int64_t column) const {
    return values[row * width + column];
  }
  /// Empty if the column has none on this rank.
  const Words& words_of(std::int64_t column) const;
  /// The word, or the spelling of the number.
  std::string text(std::int64_t row, std::int64_t column) const;
  std::string name(std::int64_t column) const;
  /// Without any coordinates, whose words say nothing of what the column holds.
  std::string plain_name(std::int64_t column) const;
};

/// By column, over all ranks.
struct Survey {
  std::vector<std::int64_t> missing;
  std::vector<double> bounds;  // no value is larger in magnitude
};

/// Something wrong with a column. All are collected, so that one message can name them.
struct Problem {
  std::string column;
  std::string message;
  std::vector<std::string> stray_words{};  // that --missing could name
  std::string remedy{};                    // what else works
};

/// All but the rows themselves is the same on every rank.
struct RawShard {
  std::string name;  // of the whole data set
  Cells features;
  Cells labels;               // no columns if there are none or they are not wanted
  Cells weights;              // likewise
  Cells derivatives;          // likewise
  Survey survey;              // of the features
  Schema known;               // what the format and the spelling of the cells settle
  bool has_parts = false;     // more than one
  bool binary_table = false;  // its columns may hold infinite numbers
  std::vector<std::string> kept_names;
  std::vector<std::int64_t> kept_widths;  // how many of them each item of --keep stands for
  std::vector<std::string> kept;          // row-major
  std::vector<Problem> problems;
  std::map<std::int64_t, std::string> left_out;              // why, by column of the file
  std::vector<std::vector<std::int64_t>> derivative_shapes;  // of a sample, in each of their arrays
  std::string dimensions;            // lines that describe them, if the format names any
  std::vector<bool> in_empty_place;  // as a Shard has it

  std::array<Cells*, 4> all_cells() { return {&features, &labels, &weights, &derivatives}; }
  void keep_rows(const std::vector<bool>& marked);
  void insert_kept(std::size_t position, const std::string& title,
                   const std::function<std::string(std::int64_t)>& cell_of_row);
  /// For a table, where all the cells of a row come from one place.
  void share_origins() {
    for (Cells* cells : {&labels, &weights, &derivatives}) {
      if (cells->width > 0) cells->origins = features.origins;
    }
  }
};

enum class LabelUse { required, if_present, unused };

/// What a reader is asked for.
struct Request {
  const Source& source;
  const Schema* schema;  // null when reading training data
  LabelUse labels;
  const Notify& notify;  // may be called on every rank

  Rules rules() const { return schema != nullptr ? schema->rules : source.rules; }
  bool allows_sparse() const { return source.may_be_sparse && rules().holds_sparse_inputs(); }
  const std::optional<std::vector<std::string>>& missing_words() const {
    return schema == nullptr || source.missing_words ? source.missing_words : schema->missing_words;
  }
  /// Only training data declares what a column means. After that, the model knows it.
  Declared believed(Declared type) const {
    if (is_short_float(type)) return type;
    return schema == nullptr && rules().believes_declarations() ? type : Declared::nothing;
  }
  /// Tells new `raw` what is known of words before any is read.
  void prepare(RawShard& raw) const;
};

}  // namespace bcdnet::data
