#include "model/columns.hpp"

#include <algorithm>

namespace bcdnet::model {

std::vector<FeatureColumn> feature_columns(const data::Schema& schema) {
  const data::Layout& layout = schema.layout;
  const std::vector<std::int64_t>& places =
      schema.occupied.empty() ? layout.features : schema.occupied;
  const std::int64_t features = schema.features();
  std::vector<FeatureColumn> columns;
  for (std::int64_t f = 0, input = 0; f < features; ++f) {
    const std::int64_t place = f < std::ssize(places) ? places[f] : f;
    const bool is_named = place < std::ssize(layout.names) && !layout.names[place].empty();
    FeatureColumn column{
        {input, place + 1, is_named ? layout.names[place] : std::to_string(place + 1)},
        1,
        false,
        false};
    if (const auto levels = schema.levels.find(f); levels != schema.levels.end()) {
      column.inputs = std::ssize(levels->second);
    } else if (const auto date = schema.dates.find(f); date != schema.dates.end()) {
      column.inputs = date->second.inputs();
      column.has_range = date->second.position;
    } else if (!schema.is_sparse(input)) {
      column.is_number = column.has_range = true;
    }
    column.inputs += static_cast<std::int64_t>(schema.pooled.count(f) + schema.flagged.count(f));
    input += column.inputs;
    columns.push_back(std::move(column));
  }
  return columns;
}

std::vector<std::int64_t> ranged_inputs(const data::Schema& schema) {
  std::vector<std::int64_t> inputs;
  for (const FeatureColumn& column : feature_columns(schema)) {
    if (column.has_range) inputs.push_back(column.index);
  }
  return inputs;
}

std::vector<NumericColumn> numeric_inputs(const data::Schema& schema) {
  std::vector<NumericColumn> columns;
  for (const FeatureColumn& column : feature_columns(schema)) {
    if (column.is_number) columns.push_back({column.index, column.position, column.name});
  }
  return columns;
}

std::vector<NumericColumn> numeric_targets(const data::Schema& schema) {
  const bool in_table = schema.layout.labels.size() == schema.targets.size();
  std::vector<NumericColumn> columns;
  for (std::int64_t k = 0; k < std::ssize(schema.targets); ++k)
    columns.push_back({k, (in_table ? schema.layout.labels[k] : k) + 1, schema.targets[k]});
  return columns;
}

const NumericColumn& column_at(const std::vector<NumericColumn>& columns, std::int64_t index) {
  return *std::ranges::lower_bound(columns, index, {}, &NumericColumn::index);
}

}  // namespace bcdnet::model
