#include "solver/transforms/transformed_shard.hpp"

#include <fmt/format.h>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "data/limits.hpp"
#include "solver/setup/memory.hpp"
#include "solver/transforms/sides.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

std::string demand_of(const model::Logarithm& log, const Side& side) {
  if (log.is_declared_positive()) return log.demand();
  return fmt::format("--log-{} takes its logarithm, so it must be {}",
                     side.is_inputs ? "inputs" : "targets",
                     log.takes_zero() ? "0 or more" : "more than 0");
}

void take_logarithms(const Side& side, const std::vector<model::Logarithm>& logs, Index width,
                     std::vector<double>& values) {
  for (Index row = 0; row < side.shard.rows; ++row) {
    for (const model::Logarithm& log : logs) {
      double& x = values[row * width +
                         (side.is_inputs ? side.shard.schema.dense_before(log.index) : log.index)];
      if (!log.takes(x) && !std::isnan(x)) {
        throw InputError(fmt::format(
            "{}: column {} is {}{}, but {}", side.shard.place_of(row),
            data::shown(column_at(side.columns(), log.index).name), x,
            !side.is_inputs && side.shard.schema.runs ? " a row later" : "", demand_of(log, side)));
      }
      x = log.of(x);
    }
  }
}

/// Takes the derivatives to the networks' units, before the values are replaced.
void apply_chain_rule(const model::Transforms& transforms, data::Shard& shard) {
  const Index outputs = shard.schema.outputs();
  const Index width = shard.schema.width;
  for (Index row = 0; row < shard.rows; ++row) {
    const View<double> slopes{shard.derivatives.data() + row * outputs * width, outputs, width,
                              width};
    for (const model::Logarithm& log : transforms.inputs) {
      const double slope = log.slope(shard.feature(row, log.index));
      for (Index k = 0; k < outputs; ++k) slopes[k][log.index] /= slope;
    }
    for (const model::Logarithm& log : transforms.targets) {
      const double factor = log.slope(shard.targets[row * outputs + log.index]);
      for (double& slope : slopes.row(log.index)) slope *= factor;
    }
    for (Index k = 0; k < std::ssize(transforms.state); ++k)
      slopes[k][transforms.state[k].input] -= 1;
  }
}

void subtract_state(const std::vector<model::Increment>& state, data::Shard& shard) {
  for (Index row = 0; row < shard.rows && !state.empty(); ++row) {
    double* y = &shard.targets[row * state.size()];
    for (const auto [input, most] : state) {
      *y = std::clamp(*y - shard.feature(row, input), -most, most);
      ++y;
    }
  }
}

std::vector<double> features_as_doubles(const data::Shard& shard) {
  return std::visit([](const auto& x) { return std::vector<double>(x.begin(), x.end()); },
                    shard.features);
}

}  // namespace

TransformedShard::TransformedShard(const comm::Communicator& comm, const data::Shard& shard,
                                   const model::Transforms& transforms)
    : original_(&shard) {
  if (!transforms.changes_data()) return;
  comm.agree([&] {
    const Index doubles = transforms.inputs.empty() ? 0 : shard.rows * shard.schema.dense_width();
    data::require_memory(stored_bytes(shard) + sizeof(double) * static_cast<double>(doubles));
    data::Shard& copy = copy_.emplace(shard);
    if (copy.has_derivatives) apply_chain_rule(transforms, copy);
    if (!transforms.inputs.empty()) {
      std::vector<double> inputs = features_as_doubles(shard);
      take_logarithms({shard, true}, transforms.inputs, shard.schema.dense_width(), inputs);
      copy.features = std::move(inputs);
    }
    take_logarithms({shard, false}, transforms.targets, shard.schema.outputs(), copy.targets);
    subtract_state(transforms.state, copy);
  });
}

data::Shard with_restoring_noise(const comm::Communicator& comm, const data::Shard& transformed,
                                 const std::vector<model::Increment>& state, double noise,
                                 std::uint64_t seed) {
  const Index outputs = std::ssize(state);
  std::vector<double> steps(outputs);  // the rms of each
  for (Index v = 0; v < std::ssize(transformed.targets); ++v) {
    const double step = transformed.targets[v];
    steps[v % outputs] += std::isnan(step) ? 0 : step * step;
  }
  comm.allreduce(std::span(steps));
  for (double& step : steps) step = std::sqrt(step / static_cast<double>(transformed.total_rows));
  data::Shard noisy;
  comm.agree([&] {
    noisy = transformed;
    std::vector<double> inputs = features_as_doubles(transformed);
    for (Index row = 0; row < noisy.rows; ++row) {
      const Key key = Key(seed, Purpose::noise)[-1][noisy.first_row + row];
      if (key.below(2) == 0) continue;
      double* const x = &inputs[row * noisy.schema.dense_width()];
      double* const z = &noisy.targets[row * outputs];
      for (Index k = 0; k < outputs; ++k) {
        const double push = noise * steps[k] * key[k].normal();
        x[noisy.schema.dense_before(state[k].input)] += push;
        z[k] -= push;
      }
    }
    noisy.features = std::move(inputs);
  });
  return noisy;
}

}  // namespace bcdnet::solver
