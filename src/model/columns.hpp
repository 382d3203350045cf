// Where the numeric columns of the data stand among a network's inputs.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "data/schema.hpp"

namespace bcdnet::model {

struct NumericColumn {
  std::int64_t index;     // among the inputs, or among the targets
  std::int64_t position;  // from 1: in the table, or else in the array
  std::string name;       // the position, if the data had no header
};

/// A column of any kind, and the inputs that it becomes.
struct FeatureColumn : NumericColumn {
  std::int64_t inputs;  // from `index` on
  bool is_number;
  bool has_range;  // its first input does: it is a number, or the position of a date
};

std::vector<FeatureColumn> feature_columns(const data::Schema& schema);
/// The indices of the inputs whose training range a model remembers.
std::vector<std::int64_t> ranged_inputs(const data::Schema& schema);

/// Levels, dates and the flags of missing values are left out.
std::vector<NumericColumn> numeric_inputs(const data::Schema& schema);
/// None for classification.
std::vector<NumericColumn> numeric_targets(const data::Schema& schema);

/// Of one that is among `columns`.
const NumericColumn& column_at(const std::vector<NumericColumn>& columns, std::int64_t index);

}  // namespace bcdnet::model
