#include "solver/setup/target_units.hpp"

#include <cmath>
#include <utility>

#include "model/loss.hpp"
#include "model/scoring/target_columns.hpp"
#include "solver/setup/input_scaling.hpp"

namespace bcdnet::solver {
namespace {

/// 1 for a constant target.
std::vector<double> deviations_about(const comm::Communicator& comm, model::TargetColumns columns,
                                     const std::vector<double>& means) {
  for (std::size_t k = 0; k < means.size(); ++k) {
    for (model::Weighted& cell : columns[k]) cell.value = std::pow(cell.value - means[k], 2);
  }
  std::vector<double> deviations = model::means_of(comm, columns);
  for (std::size_t k = 0; k < means.size(); ++k) {
    deviations[k] = std::sqrt(deviations[k]);
    if (data::is_rounding_error(deviations[k], std::abs(means[k]))) deviations[k] = 1;
  }
  return deviations;
}

}  // namespace

std::vector<double> half_spreads(const comm::Communicator& comm, const data::Shard& shard,
                                 std::span<const Index> rows) {
  const model::TargetColumns columns = model::target_columns(shard, rows);
  const std::vector<double> low = model::quantiles_of(comm, columns, 0.25);
  const std::vector<double> high = model::quantiles_of(comm, columns, 0.75);
  std::vector<double> spreads = deviations_about(comm, columns, model::means_of(comm, columns));
  for (std::size_t k = 0; k < spreads.size(); ++k) {
    if (!data::is_rounding_error(high[k] - low[k], std::abs(high[k])))
      spreads[k] = (high[k] - low[k]) / 2;
  }
  return spreads;
}

model::TargetUnits measure_target_units(const comm::Communicator& comm, const TrainingSet& set,
                                        const Recipe& recipe) {
  const data::Shard& shard = *set.shard;
  const model::LossFunction<double> loss{recipe.objective.loss, 0, recipe.objective.quantile};
  const model::TargetColumns columns = model::target_columns(shard, set.rows);
  model::TargetUnits units{model::best_constants(comm, columns, loss), {}};
  if (model::has_exponential_link(loss.kind)) {
    for (double& mean : units.origin) units.unit.push_back(mean > 0 ? std::exchange(mean, 0) : 1);
  } else {
    units.unit = model::is_least_squares(loss.kind) ? deviations_about(comm, columns, units.origin)
                                                    : half_spreads(comm, shard, set.rows);
  }
  for (Index k = 0; k < shard.schema.outputs(); ++k)
    require_in_range(shard.schema.width + k, shard.schema.width, units.origin[k], units.unit[k],
                     recipe);
  return units;
}

std::vector<double> scoring_units(const comm::Communicator& comm, const data::Shard& shard) {
  const std::size_t targets = shard.schema.targets.size();
  const auto mean_of = [&](auto term) {
    std::vector<double> sums(2 * targets);  // and then the counts
    for (std::size_t first = 0; first < shard.targets.size(); first += targets) {
      for (std::size_t k = 0; k < targets; ++k) {
        if (std::isnan(shard.targets[first + k])) continue;
        sums[k] += term(shard.targets[first + k], k);
        ++sums[targets + k];
      }
    }
    comm.allreduce(std::span(sums));
    for (std::size_t k = 0; k < targets; ++k) sums[k] /= std::max(sums[targets + k], 1.0);
    sums.resize(targets);
    return sums;
  };
  const std::vector<double> means = mean_of([](double y, std::size_t /*k*/) { return y; });
  // The mean of a long column is rounded by more than its values are.
  const std::vector<double> slips = mean_of([&](double y, std::size_t k) { return y - means[k]; });
  std::vector<double> units =
      mean_of([&](double y, std::size_t k) { return std::pow(y - means[k] - slips[k], 2); });
  for (std::size_t k = 0; k < targets; ++k) {
    units[k] = std::sqrt(units[k]);
    if (data::is_rounding_error(units[k], std::abs(means[k]))) units[k] = INFINITY;
  }
  for (const Index k : shard.survey.noise_targets) units[k] = INFINITY;
  return units;
}

void pin_targets(const data::Shard& shard, const model::TargetUnits& targets, model::Model& model) {
  model::Layer& head = model.layers.back();
  const Index units = std::ssize(head.weight) / std::ssize(head.bias);
  for (const Index k : pinned_targets(shard, model.loss)) {
    std::fill_n(head.weight.begin() + k * units, units, 0);
    head.bias[k] = targets.origin[k];
    const bool is_constant = targets.unit[k] == 1;  // it has no spread to give it another
    model.double_precision |= is_constant && static_cast<float>(head.bias[k]) != head.bias[k];
  }
}

model::TargetUnits output_units(Loss loss, model::TargetUnits targets) {
  for (std::size_t k = 0; model::has_exponential_link(loss) && k < targets.unit.size(); ++k)
    targets.origin[k] = std::log(std::exchange(targets.unit[k], 1));
  return targets;
}

}  // namespace bcdnet::solver
