#include "solver/transforms/constraints.hpp"

#include <fmt/format.h>

#include <limits>
#include <set>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "solver/transforms/logarithms.hpp"
#include "solver/transforms/sides.hpp"

namespace bcdnet::solver {
namespace {

struct ColumnSets {
  std::set<Index> inputs, targets;
};

/// A state and its next value count as one column.
ColumnSets positive_columns(const data::Shard& shard, const std::vector<std::string>& names,
                            const std::vector<model::Increment>& state) {
  ColumnSets found;
  for (const std::string& name : names) {
    const std::vector<Index> inputs = Side{shard, true}.find(name);
    // In a pair of arrays, positions count both the features and the targets from 1.
    const bool is_feature = !inputs.empty() && shard.schema.layout.columns == 0;
    const std::vector<Index> targets =
        is_feature ? std::vector<Index>() : Side{shard, false}.find(name);
    if (inputs.empty() && targets.empty()) {
      throw InputError(
          fmt::format("--positive: there is no numeric feature or target {}", data::shown(name)));
    }
    found.inputs.insert(inputs.begin(), inputs.end());
    found.targets.insert(targets.begin(), targets.end());
  }
  for (Index k = 0; k < std::ssize(state); ++k) {
    if (found.inputs.contains(state[k].input)) found.targets.insert(k);
    if (found.targets.contains(k)) found.inputs.insert(state[k].input);
  }
  return found;
}

/// The columns of --positive on one side, with their extents.
struct Positives {
  Positives(const comm::Communicator& comm, const Side& of, const std::set<Index>& chosen)
      : side(of), indices(chosen.begin(), chosen.end()), extents(side.extents(comm, indices)) {}

  Extent& extent_of(Index index) {
    return extents[std::ranges::lower_bound(indices, index) - indices.begin()];
  }

  Side side;
  std::vector<Index> indices;
  std::vector<Extent> extents;
};

/// `greatest_of_all` is of the positive columns, whose solver may have had one tolerance for all.
model::Logarithm seen_through(double power, Index index, const Extent& extent,
                              double greatest_of_all) {
  constexpr double kSlackOfOwn = 1e-6;
  constexpr double kSlackOfAll = 1e-9;
  constexpr double kBelowAnyTrace = 1e-30;  // it keeps the slope of a root finite
  const double greatest = extent.greatest > 0 ? extent.greatest : greatest_of_all;
  const double slack = std::max(kSlackOfOwn * greatest, kSlackOfAll * greatest_of_all);
  if (power == 1) return {index, 0, 1, slack};
  if (power == 0 && extent.least > 0) return {index, extent.least / 1000, 0, slack};
  // Where rounding reaches below zero, values of that size are noise, which a root would magnify.
  const double noise = std::min(-10 * extent.least, 10 * slack);
  return {index, std::max(kBelowAnyTrace * greatest, noise),
          power == 0 ? model::Logarithm::kLeastPower : power, slack};
}

/// For each column, the transform that leaves it least skewed, if that is clearly less.
std::vector<model::Logarithm> least_skewed(const comm::Communicator& comm,
                                           const Positives& positives, double greatest_of_all) {
  std::vector<double> greatest, to_beat;
  for (const Extent& extent : positives.extents) greatest.push_back(extent.greatest);
  std::vector<model::Logarithm> best;
  for (const double power : {1.0, 0.5, 0.25, 0.125, 0.0}) {
    std::vector<model::Logarithm> logs;
    for (std::size_t c = 0; c < greatest.size(); ++c)
      logs.push_back(
          seen_through(power, positives.indices[c], positives.extents[c], greatest_of_all));
    const std::vector<double> skewnesses = positives.side.skewnesses(comm, logs, greatest);
    for (std::size_t c = 0; c < logs.size(); ++c) {
      if (power == 1) {
        best.push_back(logs[c]);
        to_beat.push_back(skewnesses[c] - kClearlyLessSkewed);
      } else if (skewnesses[c] < to_beat[c]) {
        best[c] = logs[c];
        to_beat[c] = skewnesses[c];
      }
    }
  }
  return best;
}

void put_logarithm(std::vector<model::Logarithm>& logs, Index index, model::Logarithm log) {
  log.index = index;
  std::erase_if(logs, [&](const model::Logarithm& other) { return other.index == index; });
  logs.insert(std::ranges::lower_bound(logs, index, {}, &model::Logarithm::index), log);
}

void choose_positives(const comm::Communicator& comm, const data::Shard& shard,
                      const std::vector<std::string>& names, double state_power,
                      model::Transforms& transforms) {
  const ColumnSets named = positive_columns(shard, names, transforms.state);
  Positives inputs(comm, {shard, true}, named.inputs);
  Positives targets(comm, {shard, false}, named.targets);
  double greatest = std::numeric_limits<float>::min();
  for (const Positives* side : {&inputs, &targets}) {
    for (const Extent& extent : side->extents) greatest = std::max(greatest, extent.greatest);
  }
  transforms.inputs = least_skewed(comm, inputs, greatest);
  if (transforms.state.empty()) transforms.targets = least_skewed(comm, targets, greatest);
  for (Index k = 0; k < std::ssize(transforms.state); ++k) {
    if (!named.targets.contains(k)) continue;
    const Index input = transforms.state[k].input;
    const Extent now = inputs.extent_of(input);
    const Extent next = targets.extent_of(k);
    const Extent both{.least = std::min(now.least, next.least),
                      .greatest = std::max(now.greatest, next.greatest)};
    const bool spans_a_decade = both.greatest > 10 * both.least;
    const model::Logarithm log = seen_through(spans_a_decade ? state_power : 1, k, both, greatest);
    put_logarithm(transforms.inputs, input, log);
    put_logarithm(transforms.targets, k, log);
  }
}

/// A logarithm that the user has named holds, and of a state it holds on both sides.
void take_named_logarithms(const comm::Communicator& comm, const data::Shard& shard,
                           LogarithmOptions asked, model::Transforms& transforms) {
  for (ColumnChoice* choice : {&asked.inputs, &asked.targets}) {
    if (is_automatic(*choice)) choice->reset();
  }
  const model::Transforms named = choose_logarithms(comm, shard, asked);
  for (const model::Logarithm& log : named.inputs) put_logarithm(transforms.inputs, log.index, log);
  for (const model::Logarithm& log : named.targets)
    put_logarithm(transforms.targets, log.index, log);
  for (Index k = 0; k < std::ssize(transforms.state); ++k) {
    const Index input = transforms.state[k].input;
    if (find_logarithm(named.inputs, input) == nullptr &&
        find_logarithm(named.targets, k) == nullptr)
      continue;
    const Extent now = Side{shard, true}.extents(comm, {input}).front();
    const Extent next = Side{shard, false}.extents(comm, {k}).front();
    const double least = std::min({now.least_positive, next.least_positive, 1e300});
    const model::Logarithm log{k, std::min(now.least, next.least) > 0 ? 0 : least};
    put_logarithm(transforms.inputs, input, log);
    put_logarithm(transforms.targets, k, log);
  }
}

}  // namespace

std::vector<Index> state_inputs(const data::Shard& shard, const std::vector<std::string>& names) {
  std::vector<Index> inputs = Side{shard, true}.require(names, "--advance");
  if (shard.schema.runs)
    std::ranges::sort(inputs);  // so that the outputs can be fed back as they are
  return inputs;
}

model::Transforms choose_constraints(const comm::Communicator& comm, const data::Shard& shard,
                                     const Options& options, double state_power) {
  const ConstraintOptions& asked = options.constraints;
  if ((!asked.advance.empty() || asked.conserve) && shard.schema.task != Task::regression) {
    throw InputError(fmt::format("--{} is for regression; pass --task regression",
                                 asked.advance.empty() ? "conserve" : "advance"));
  }
  model::Transforms transforms;
  if (asked.advance.empty() && asked.positive.empty()) return transforms;
  for (const Index input : state_inputs(shard, asked.advance)) transforms.state.push_back({input});
  if (!asked.advance.empty() && transforms.state.size() != shard.schema.targets.size()) {
    throw InputError(fmt::format(
        "--advance names {}, and there {} {}; each state needs its next value, in the same order",
        data::counted(std::ssize(transforms.state), "feature"),
        shard.schema.outputs() == 1 ? "is" : "are",
        data::counted(shard.schema.outputs(), "target")));
  }
  choose_positives(comm, shard, asked.positive, state_power, transforms);
  take_named_logarithms(comm, shard, options.logarithms, transforms);
  bound_increments(comm, shard, transforms);
  return transforms;
}

void bound_increments(const comm::Communicator& comm, const data::Shard& shard,
                      model::Transforms& transforms) {
  constexpr double kRoom = 2;  // a new run may well be faster than any that was seen
  const std::size_t outputs = transforms.state.size();
  if (outputs == 0) return;
  std::vector<double> most(2 * outputs);  // the largest step, and the largest over its value
  for (std::size_t k = 0; k < outputs; ++k) {
    const model::Logarithm* log = find_logarithm(transforms.targets, static_cast<Index>(k));
    for (Index row = 0; row < shard.rows; ++row) {
      const double x = shard.feature(row, transforms.state[k].input);
      const double y = shard.targets[row * outputs + k];
      const double step = log != nullptr ? log->of(y) - log->of(x) : y - x;
      if (!std::isfinite(step) || x == y) continue;
      most[2 * k] = std::max(most[2 * k], std::abs(step));
      most[2 * k + 1] = std::max(most[2 * k + 1], std::abs((y - x) / x));
    }
  }
  comm.allreduce(std::span(most), comm::Reduction::max);
  const bool is_in_doubles =
      comm.allreduce<Index>(std::holds_alternative<std::vector<double>>(shard.features) ? 1 : 0) >
      0;
  const double rounding = is_in_doubles ? 1e-12 : 2.0 * std::numeric_limits<float>::epsilon();
  for (std::size_t k = 0; k < outputs; ++k) {
    // Steps of mere rounding would be scaled up like any target, and distract the network.
    if (most[2 * k + 1] > rounding)
      transforms.state[k].most = std::max(transforms.state[k].most, kRoom * most[2 * k]);
  }
}

model::Transforms with_logarithms(model::Transforms constraints,
                                  const model::Transforms& logarithms) {
  for (const model::Logarithm& log : logarithms.inputs) {
    if (find_logarithm(constraints.inputs, log.index) == nullptr &&
        std::ranges::count(constraints.state, log.index, &model::Increment::input) == 0)
      put_logarithm(constraints.inputs, log.index, log);
  }
  for (const model::Logarithm& log : logarithms.targets) {
    if (find_logarithm(constraints.targets, log.index) == nullptr && constraints.state.empty())
      put_logarithm(constraints.targets, log.index, log);
  }
  return constraints;
}

ConstraintOptions constraints_naming(const model::Transforms& transforms,
                                     const data::Schema& schema) {
  std::vector<Index> state;
  for (const model::Increment& increment : transforms.state) state.push_back(increment.input);
  ConstraintOptions options{
      names_for_option(state, model::numeric_inputs(schema)), {}, !transforms.laws.empty()};
  const auto add_positives = [&](const std::vector<model::Logarithm>& logs, const auto& columns) {
    for (const model::Logarithm& log : logs) {
      if (log.is_declared_positive())
        options.positive.push_back(names_for_option({log.index}, columns).front());
    }
  };
  add_positives(transforms.inputs, model::numeric_inputs(schema));
  if (state.empty()) add_positives(transforms.targets, model::numeric_targets(schema));
  return options;
}

}  // namespace bcdnet::solver
