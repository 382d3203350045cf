#include "model/columns.hpp"

#include <algorithm>

namespace bcdnet::model {

std::vector<NumericColumn> numeric_inputs(const data::Schema& schema) {
  const data::Layout& layout = schema.layout;
  const std::int64_t features = schema.features();
  std::vector<NumericColumn> columns;
  std::int64_t input = 0;
  for (std::int64_t f = 0; f < features; ++f) {
    if (const auto levels = schema.levels.find(f); levels != schema.levels.end()) {
      input += std::ssize(levels->second);
    } else if (const auto date = schema.dates.find(f); date != schema.dates.end()) {
      input += date->second.inputs();
    } else {
      const std::int64_t place = f < std::ssize(layout.features) ? layout.features[f] : f;
      const bool is_named = place < std::ssize(layout.names) && !layout.names[place].empty();
      columns.push_back(
          {input++, place + 1, is_named ? layout.names[place] : std::to_string(place + 1)});
    }
    input += static_cast<std::int64_t>(schema.pooled.count(f) + schema.flagged.count(f));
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
