#include "model/scoring/derivative_error.hpp"

#include <algorithm>
#include <cmath>

#include "model/inference/point_model.hpp"

namespace bcdnet::model {

void DerivativeError::add(const Model& model, const data::Shard& shard,
                          std::span<const std::int64_t> rows) {
  if (!shard.has_derivatives) return;
  const std::int64_t inputs = shard.schema.width;
  const std::int64_t targets = shard.schema.outputs();
  sums_.resize(2 * targets);
  const PointModel<double> point(model);
  std::vector<double> x(inputs), y(targets), jacobian(targets * inputs);
  std::vector<double> scratch(point.scratch_size());
  for (const std::int64_t row : rows) {
    for (std::int64_t j = 0; j < inputs; ++j) x[j] = shard.feature(row, j);
    point.evaluate(x.data(), {.y = y.data(), .jacobian = jacobian.data()}, scratch.data());
    std::vector<double> by_input = model.input_scale;
    std::vector<double> by_target(targets, 1);
    for (const Logarithm& log : model.transforms.inputs)
      by_input[log.index] /= log.slope(x[log.index]);
    for (const Logarithm& log : model.transforms.targets)
      by_target[log.index] = log.slope(shard.targets[row * targets + log.index]);
    for (std::int64_t k = 0; k < targets; ++k) {
      for (std::int64_t j = 0; j < inputs; ++j) {
        const double given = shard.derivative(row, k, j);
        if (std::isnan(given) || std::isnan(by_target[k])) continue;
        const double weight = shard.weight(row) * std::pow(by_target[k] * by_input[j], 2);
        sums_[2 * k] += weight * std::pow(jacobian[k * inputs + j] - given, 2);
        sums_[2 * k + 1] += weight * given * given;
      }
    }
  }
}

std::optional<double> DerivativeError::finish(const comm::Communicator& comm,
                                              const data::Shard& shard) const {
  if (!shard.has_derivatives) return std::nullopt;
  std::vector<double> sums = sums_;
  sums.resize(2 * shard.schema.outputs());
  comm.allreduce(std::span(sums));
  double total = 0;
  int targets = 0;
  for (std::size_t i = 0; i < sums.size(); i += 2) {
    if (sums[i + 1] == 0) continue;
    total += sums[i] / sums[i + 1];
    ++targets;
  }
  return targets > 0 ? std::optional(std::sqrt(total / targets)) : std::nullopt;
}

std::optional<double> derivative_error(const comm::Communicator& comm, const Model& model,
                                       const data::Shard& shard,
                                       std::span<const std::int64_t> rows) {
  if (!shard.has_derivatives) return std::nullopt;
  DerivativeError error;
  comm.agree([&] { error.add(model, shard, rows); });
  return error.finish(comm, shard);
}

std::optional<double> derivative_error_without(const comm::Communicator& comm, const Model& model,
                                               const data::Shard& shard,
                                               std::span<const std::int64_t> left_out) {
  std::vector<std::int64_t> rows;
  for (std::int64_t row = 0; shard.has_derivatives && row < shard.rows; ++row) {
    if (!std::ranges::binary_search(left_out, row)) rows.push_back(row);
  }
  return derivative_error(comm, model, shard, rows);
}

}  // namespace bcdnet::model
