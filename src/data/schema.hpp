#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "bcdnet/options.hpp"
#include "data/grids/grid.hpp"
#include "data/rules.hpp"

namespace bcdnet::data {

enum class DateOrder { dmy, mdy, ymd };

/// Which columns of a table serve what. Positions count from 0.
struct Layout {
  std::int64_t columns = 0;        // 0 if the data was not a table
  std::vector<std::string> names;  // one per column, or none if there was no header
  std::vector<std::int64_t> features;
  std::vector<std::int64_t> labels;
  std::vector<std::int64_t> weights;        // at most one
  std::vector<std::int64_t> identifiers{};  // left out, though no option said so
  std::vector<std::int64_t> derivatives{};  // only while a file is read: a model needs none
  /// If coordinates name some columns, as in "t[lev=850]": every name by position, as in "t[1]".
  std::vector<std::string> aliases{};

  bool operator==(const Layout&) const = default;
};

/// The inputs of a column of dates or times: a position, and a sine and cosine for each cycle.
struct Calendar {
  double first = 0;  // the training data's range, in seconds since 1970
  double last = 0;
  bool position = false;  // false for times of day
  bool year = false;
  bool week = false;
  bool day = false;
  std::optional<DateOrder> order;  // if the training data's spelling needed one

  bool operator==(const Calendar&) const = default;

  int inputs() const { return int{position} + 2 * (int{year} + int{week} + int{day}); }
};

/// The inputs [first, end).
struct InputRun {
  std::int64_t first = 0;
  std::int64_t end = 0;

  bool operator==(const InputRun&) const = default;

  std::int64_t size() const { return end - first; }
};

/// What the columns of a data set mean. All ranks agree on it, and the model stores it.
struct Schema {
  Task task = Task::classification;
  std::int64_t width = 0;            // inputs of the network, after encoding
  bool is_image = false;             // the features share a unit, so they get one common scale
  std::vector<std::string> labels;   // classification: the user's label for each class index
  std::vector<std::string> targets;  // regression: the name of each target

  // A feature is a column of the file. It is a number, unless it has levels or a calendar.
  std::map<std::int64_t, std::vector<std::string>> levels;  // of each text feature: an input each
  std::map<std::int64_t, Calendar> dates;
  std::set<std::int64_t> pooled;   // text features with one more input, for all other values
  std::set<std::int64_t> flagged;  // features with a last input, which is 1 for a missing value
  std::map<std::int64_t, std::string> units;  // such as "$" or "%", of numeric features
  /// Per feature, what stands in for a missing value: the mean, or the index of the commonest
  /// level. Empty if missing values are refused.
  std::vector<double> fills;
  Layout layout;
  Grid grid;
  /// The cells of the label arrays that no training row had, and that so are no targets: their
  /// names, by their place among all the label columns.
  std::map<std::int64_t, std::string> empty_targets;
  /// Of --advance without --label: the column that tells the runs apart, or none for groups in
  /// memory. The layout's labels are then features too, and their values in a run's next row.
  std::optional<std::string> runs;
  std::optional<std::int64_t> first_index;    // LIBSVM: 0 or 1
  std::vector<std::int64_t> absent_features;  // LIBSVM: those that no training row listed
  /// The inputs that are held as their non-zeros, in order: those of some text features, or all.
  std::vector<InputRun> sparse;
  /// If very wide sparse rows left most features empty: the width of a row, and the others' places.
  std::int64_t row_width = 0;
  std::vector<std::int64_t> occupied;

  Rules rules = Rules::v1;
  bool reinterpreted = false;  // the rules v1 would take other values from the training files
  std::optional<std::vector<std::string>> missing_words;  // in place of the built-in ones
  std::string thousands;                                  // "," or ".", if either separated them
  bool samples_last = false;  // MATLAB arrays hold a sample in each column

  bool operator==(const Schema&) const = default;

  /// The inputs beyond one for each feature.
  std::int64_t added_inputs() const {
    std::int64_t count = std::ssize(pooled) + std::ssize(flagged);
    for (const auto& [feature, names] : levels) count += std::ssize(names) - 1;
    for (const auto& [feature, calendar] : dates) count += calendar.inputs() - 1;
    return count;
  }
  std::int64_t inputs_of(std::int64_t feature) const {
    const std::int64_t own = levels.contains(feature)  ? std::ssize(levels.at(feature))
                             : dates.contains(feature) ? dates.at(feature).inputs()
                                                       : 1;
    return own + static_cast<std::int64_t>(pooled.count(feature) + flagged.count(feature));
  }
  std::int64_t features() const { return width - added_inputs(); }
  /// With those that were left out as empty.
  std::int64_t given_features() const { return occupied.empty() ? features() : row_width; }
  /// Of each text feature.
  std::vector<InputRun> text_inputs() const;

  /// How many of the inputs before this one are dense, which is a dense input's place in a row.
  std::int64_t dense_before(std::int64_t input) const {
    std::int64_t count = input;
    for (const InputRun& run : sparse) count -= std::clamp(input, run.first, run.end) - run.first;
    return count;
  }
  std::int64_t dense_width() const { return dense_before(width); }
  std::vector<std::int64_t> dense_inputs() const;
  bool is_sparse(std::int64_t input) const {
    return dense_before(input + 1) == dense_before(input);
  }
  /// Whether the sparse inputs are numbers, and not levels.
  bool has_sparse_rows() const { return !sparse.empty() && levels.empty(); }

  const std::vector<std::string>& output_names() const {
    return task == Task::classification ? labels : targets;
  }
  std::int64_t outputs() const { return std::ssize(output_names()); }
  /// As the model's file spells them.
  std::vector<std::string> stored_output_names() const;
  /// The same, with the empty targets in their places.
  std::vector<std::string> predicted_names() const;
};

/// JSON text for the model's metadata.
std::string to_json(const Schema& schema);
/// Throws InputError, naming the cause, unless `text` is a whole and consistent schema.
Schema schema_from_json(const std::string& text);

/// As --date-order spells it.
const char* order_name(DateOrder order);
std::optional<DateOrder> order_named(std::string_view name);

}  // namespace bcdnet::data
