#include "solver/survey/table_sample.hpp"

#include <algorithm>

#include "model/columns.hpp"

namespace bcdnet::solver {
namespace {

using Kind = SampledColumn::Kind;

Kind kind_of(const data::Schema& schema, std::int64_t feature) {
  if (schema.levels.contains(feature)) return Kind::levels;
  const auto date = schema.dates.find(feature);
  return date != schema.dates.end() && date->second.position ? Kind::dates : Kind::numbers;
}

double level_in(const data::Shard& shard, std::int64_t row, std::int64_t first_input,
                std::int64_t levels) {
  if (shard.schema.is_sparse(first_input)) {
    const std::int64_t entry = shard.sparse.find(row, first_input);
    const std::int64_t level =
        entry < shard.sparse.starts[row + 1] ? shard.sparse.inputs[entry] - first_input : levels;
    return level < levels ? static_cast<double>(level) : -1;
  }
  for (std::int64_t level = 0; level < levels; ++level) {
    if (shard.feature(row, first_input + level) != 0) return static_cast<double>(level);
  }
  return -1;
}

}  // namespace

TableSample sample_table(const comm::Communicator& comm, const data::Shard& shard,
                         std::int64_t most_targets) {
  constexpr std::int64_t kMostValues = 1 << 19;
  constexpr std::int64_t kRun = 32;
  const data::Schema& schema = shard.schema;
  const std::vector<model::FeatureColumn> features = schema.is_image || schema.has_sparse_rows()
                                                         ? std::vector<model::FeatureColumn>()
                                                         : model::feature_columns(schema);
  const bool classes = schema.task == Task::classification;
  const std::int64_t labels = classes ? 1 : std::min(schema.outputs(), most_targets);
  const std::int64_t columns = std::ssize(features) + labels;
  const std::int64_t all = shard.total_rows - shard.given_validation;
  const std::int64_t rows =
      std::min(all, std::clamp<std::int64_t>(kMostValues / columns, 64, 4096));

  std::vector<double> values(columns * rows);
  for (std::int64_t i = 0; i < rows; ++i) {
    const std::int64_t row = (i - i % kRun) * all / rows + i % kRun - shard.first_row;
    if (row < 0 || row >= shard.rows) continue;
    for (std::int64_t f = 0; f < std::ssize(features); ++f) {
      const auto levels = schema.levels.find(f);
      values[f * rows + i] = levels == schema.levels.end() ? shard.feature(row, features[f].index)
                                                           : level_in(shard, row, features[f].index,
                                                                      std::ssize(levels->second));
    }
    for (std::int64_t k = 0; k < labels; ++k) {
      values[(std::ssize(features) + k) * rows + i] =
          classes ? shard.classes[row] : shard.targets[row * schema.outputs() + k];
    }
  }
  comm.allreduce(std::span(values));  // exact: every other rank adds zero

  TableSample sample;
  for (std::int64_t f = 0; f < std::ssize(features); ++f)
    sample.features.push_back({features[f].name, kind_of(schema, f)});
  for (std::int64_t k = 0; k < labels; ++k)
    sample.labels.push_back(
        {classes ? "" : schema.targets[k], classes ? Kind::levels : Kind::numbers});
  auto next = values.begin();
  for (auto* part : {&sample.features, &sample.labels}) {
    for (SampledColumn& column : *part) {
      column.values.assign(next, next + rows);
      next += rows;
    }
  }
  return sample;
}

}  // namespace bcdnet::solver
