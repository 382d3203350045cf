#include "solver/setup/robust_scaling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "model/layers/encoding_layers.hpp"
#include "solver/setup/column_sample.hpp"
#include "solver/setup/settings.hpp"
#include "solver/setup/target_units.hpp"

namespace bcdnet::solver {
namespace {

void add_feature_codes(const SampledColumns& columns, const data::Schema& schema,
                       const Recipe& recipe, const model::Model* start, Scaling& scaling) {
  const bool single = recipe.execution.precision != Precision::f64;
  const int ramps = ramps_per_column(recipe.input, schema);
  if (start != nullptr) scaling.codes = model::codes_of(*start);
  const std::vector<Index> inputs = schema.dense_inputs();
  for (Index j = 0; j < std::ssize(inputs); ++j) {
    if (start != nullptr) {
      data::measure_column_code(columns[j].sorted, ramps, scaling.codes[j]);
    } else {
      scaling.codes.push_back(data::fit_column_code(columns[j], ramps));
    }
    const data::ColumnCode& code = scaling.codes[j];
    require_in_range(inputs[j], schema.width, code.centre, code.unit, recipe);
    scaling.mean.push_back(code.centre);
    scaling.scale.push_back(single ? static_cast<float>(code.unit) : code.unit);
    scaling.scaled_mean.push_back(code.mean);
    scaling.constant.push_back(code.low == code.high);
  }
}

/// A heavy tail belongs to the mean that the model must learn, so only values that are both very
/// far out and very few count as wild. They are trained as the ends of the returned range.
data::Core tame_range(const comm::Communicator& comm, const TrainingSet& set, Index target,
                      data::Core core, std::vector<std::string>& warnings) {
  constexpr double kFarInCores = 20;
  constexpr Index kMostWild = 2;
  const data::Shard& shard = *set.shard;
  const double far = kFarInCores * (core.high - core.low);
  // The greatest and the negated least of the others, and the negated place of the first wild one.
  std::array<double, 3> extremes{core.high, -core.low, -INFINITY};
  Index wild = 0;
  for (const Index row : set.rows) {
    const double y = shard.targets[row * shard.schema.outputs() + target];
    if (y < core.low - far || y > core.high + far) {
      if (wild++ == 0) extremes[2] = -static_cast<double>(shard.first_row + row);
    } else {
      extremes = {std::max(extremes[0], y), std::max(extremes[1], -y), extremes[2]};
    }
  }
  wild = comm.allreduce(wild);
  comm.allreduce(std::span<double>(extremes), comm::Reduction::max);
  if (wild == 0 || wild > kMostWild) return {-INFINITY, INFINITY};
  warnings.push_back(fmt::format(
      "target '{}' of sample {:.0f} is far from all others, which lie between {:g} and {:g}; it is "
      "trained as the nearer of those, unless you pass --scale per-feature",
      shard.schema.targets[target], 1 - extremes[2], -extremes[1], extremes[0]));
  return {-extremes[1], extremes[0]};
}

void add_target_units(const comm::Communicator& comm, const TrainingSet& set,
                      const SampledColumns& columns, const Recipe& recipe, Scaling& scaling) {
  const data::Shard& shard = *set.shard;
  const Index targets = shard.schema.outputs();
  std::vector<double> sums(2 * targets);
  std::vector<double> origins;
  for (Index k = 0; k < targets; ++k) {
    const data::ColumnSample column = columns[shard.schema.dense_width() + k];
    const data::Core core = data::core_of(column);
    const bool has_tails = column.greatest - column.least > 20 * (core.high - core.low);
    const data::Core range = has_tails ? tame_range(comm, set, k, core, scaling.warnings)
                                       : data::Core{-INFINITY, INFINITY};
    scaling.target_range.push_back(range);
    origins.push_back(column.sorted[column.sorted.size() / 2]);
    for (const Index row : set.rows) {
      const double offset =
          std::clamp(shard.targets[row * targets + k], range.low, range.high) - origins[k];
      sums[2 * k] += offset / static_cast<double>(set.total);
      sums[2 * k + 1] += offset * offset / static_cast<double>(set.total);
    }
  }
  comm.allreduce(std::span(sums));
  for (Index k = 0; k < targets; ++k) {
    const double mean = origins[k] + sums[2 * k];
    const double deviation = std::sqrt(std::max(sums[2 * k + 1] - sums[2 * k] * sums[2 * k], 0.0));
    require_in_range(shard.schema.width + k, shard.schema.width, mean, deviation, recipe);
    scaling.targets.origin.push_back(mean);
    scaling.targets.unit.push_back(data::is_rounding_error(deviation, std::abs(mean)) ? 1
                                                                                      : deviation);
  }
}

}  // namespace

Scaling measure_robust_scaling(const comm::Communicator& comm, const TrainingSet& set,
                               const Recipe& recipe, const model::Model* start) {
  const SampledColumns columns(comm, set, recipe.seed);
  Scaling scaling;
  add_feature_codes(columns, set.shard->schema, recipe, start, scaling);
  if (set.shard->schema.task == Task::regression && !has_own_target_units(*set.shard, recipe))
    add_target_units(comm, set, columns, recipe, scaling);
  return scaling;
}

}  // namespace bcdnet::solver
