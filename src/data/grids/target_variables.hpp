// A model's outputs, as the variables that they were learnt from.
#pragma once

#include <string>
#include <vector>

#include "data/schema.hpp"

namespace bcdnet::data {

struct TargetVariable {
  static constexpr std::int64_t kNoTarget = -1;

  Field field;  // every axis has a name
  /// For each cell, its place among the schema's `predicted_names`.
  std::vector<std::int64_t> places;

  /// These sample dimensions and its axes, in the order that the training data had.
  std::vector<Dimension> dimensions_with(const std::vector<Dimension>& samples) const;
};

/// A column of a table is a variable of one cell. A classifier has one variable, whose axis "class"
/// lists its labels.
std::vector<TargetVariable> target_variables(const Schema& schema);

}  // namespace bcdnet::data
