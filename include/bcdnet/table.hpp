#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "bcdnet/dataset.hpp"

namespace bcdnet {

/// NaN and empty text are missing. Text is read as a CSV file's is: it may hold numbers or dates.
struct Column {
  std::string name;  ///< of all a table's features, or of none
  std::variant<std::span<const double>, std::span<const std::string>> cells;
  bool categorical = false;  ///< the cells are levels or classes, exactly as they are given
};

/// Compressed sparse rows. Row i has the entries from `starts[i]` up to `starts[i + 1]`.
struct SparseArray {
  std::span<const std::int64_t> starts;   ///< from 0; one more than there are rows
  std::span<const std::int32_t> columns;  ///< from 0, ascending within a row
  std::span<const double> values;
};

/// An array with named dimensions, read as a NetCDF file's is. One that has the name of its only
/// dimension is that dimension's coordinate.
struct Variable {
  std::string name;
  std::vector<std::string> dimensions;
  std::vector<std::int64_t> shape;
  /// In C order.
  std::variant<std::span<const float>, std::span<const double>, std::span<const std::string>>
      values;
  std::map<std::string, std::variant<std::string, std::vector<double>>> attributes{};
};

/// One rank's rows, which are encoded as those of a file. The data set is these in rank order; they
/// may be empty, but all ranks need the same columns.
struct Table {
  std::vector<Column> features;
  Features array;                   ///< in place of `features`: row after row, as in an NPY file
  std::int64_t width = 0;           ///< of `array` or `sparse`
  std::vector<Column> labels;       ///< one of classes, or any number of targets
  std::span<const double> weights;  ///< empty for equal weights
  /// Optional: per row, target and numeric feature, in the data's units; NaN where unknown.
  std::span<const double> derivatives{};
  /// Optional: each row's group, in place of a column that "group" names.
  std::span<const std::string> groups{};
  SparseArray sparse{};  ///< in place of `features` or `array`, on all ranks or on none
  /// In place of `features` and `labels`: the contents of "data" and, optionally, of "labels".
  std::vector<Variable> variables{};
  std::vector<Variable> label_variables{};
};

}  // namespace bcdnet
