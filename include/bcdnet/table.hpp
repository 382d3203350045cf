#pragma once

#include <cstdint>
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

/// One rank's rows, which are encoded as those of a file. The data set is these in rank order; they
/// may be empty, but all ranks need the same columns.
struct Table {
  std::vector<Column> features;
  Features array;                   ///< in place of `features`: row after row, as in an NPY file
  std::int64_t width = 0;           ///< of `array`
  std::vector<Column> labels;       ///< one of classes, or any number of targets
  std::span<const double> weights;  ///< empty for equal weights
  /// Optional: per row, target and numeric feature, in the data's units; NaN where unknown.
  std::span<const double> derivatives{};
  /// Optional: each row's group, in place of a column that "group" names.
  std::span<const std::string> groups{};
};

}  // namespace bcdnet
