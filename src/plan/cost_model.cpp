#include "plan/cost_model.hpp"

#include <cmath>

#include "solver/search/strategies/pilots.hpp"
#include "solver/setup/memory.hpp"
#include "solver/setup/resolve.hpp"
#include "solver/setup/settings.hpp"
#include "solver/statistics/exchange.hpp"

namespace bcdnet::plan {
namespace {

/// The part of a lone rank's solving that is left to the busiest rank. A factorisation counts
/// thrice its flops, for it runs at about a third of a product's rate.
double busiest_share(const Workload& work, const Arrangement& arrangement) {
  const int ranks = arrangement.ranks;
  // The root factors and solves; every other step all share an inversion of about that cost.
  if (work.options.method == Method::joint) return (2 + 1.0 / ranks) / 3;
  if (work.options.method != Method::anchored || arrangement.solve == Solve::replicated) return 1;
  const solver::Recipe recipe = work.recipe();
  const std::vector<Index> widths = solver::trained_widths(recipe.input, work.architecture);
  const int layers = work.architecture.hidden_layers();
  // Every rank fits the head and moves the table of sparse inputs, whose passes memory bounds.
  const double repeated =
      std::pow(widths[layers], 3) + 100 * static_cast<double>(work.sparse_inputs * widths[1]);
  double all = repeated;
  std::vector<double> by_root(std::max(layers, 1), repeated);
  for (int l = 0; l < layers; ++l) {
    const auto inputs = static_cast<double>(widths[l]);
    const auto outputs = static_cast<double>(widths[l + 1]);
    const double weighed = recipe.is_two_sided(l) ? outputs : 0;
    const double products = 2 * inputs * outputs * (inputs + weighed);
    const double inversions = 3 * ((l > 0 ? std::pow(inputs, 3) : 0) + std::pow(weighed, 3)) /
                              recipe.anchored.metric.every;
    const double sharers =
        arrangement.solve == Solve::distributed ? std::max(ranks / layers, 1) : 1;
    all += products + inversions;
    by_root[solver::root_of_layer(l, layers, ranks)] += products / sharers + inversions;
  }
  return std::ranges::max(by_root) / all;
}

solver::Candidate pilot_of(const Workload& work) {
  return solver::pilot_of(work.options, work.recipe().anchored.pace.steps);
}

}  // namespace

solver::Recipe Workload::recipe() const {
  // Otherwise the columns decide only the initial weights, on which no cost depends.
  solver::Recipe resolved = solver::resolve(options, data::Schema{}, samples);
  if (sparse_inputs > 0) resolved.input.table_rows = sparse_inputs + architecture.widths.front();
  resolved.input.graded = graded_inputs;
  return resolved;
}

Workload Workload::of_pilot() const {
  Workload pilot = *this;
  pilot.options = pilot_of(*this).options;
  std::ranges::copy(pilot.options.network.hidden, pilot.architecture.widths.begin() + 1);
  pilot.pilots = 0;
  return pilot;
}

Arrangement CostModel::as_asked(int ranks) const {
  return {ranks, solver::block_count(work.options, work.samples), work.options.execution.solve};
}

Arrangement CostModel::recommended(int ranks) const {
  Arrangement best = as_asked(ranks);
  while (true) {
    const auto seconds = [&](Solve solve) {
      return total_seconds(epoch({ranks, best.steps_per_epoch, solve}));
    };
    best.solve = Solve::root;
    for (const Solve other : {Solve::distributed, Solve::replicated}) {
      if (seconds(other) < 0.98 * seconds(best.solve)) best.solve = other;
    }
    if (best.steps_per_epoch == 1 || epoch(best).local >= seconds(best.solve) * 2 / 3) return best;
    // With only a few blocks, the whole set's exact head and guard are the better trade.
    constexpr Index kFewestBlocks = 6;
    best.steps_per_epoch = best.steps_per_epoch / 2 >= kFewestBlocks ? best.steps_per_epoch / 2 : 1;
  }
}

PhaseSeconds CostModel::epoch(const Arrangement& arrangement) const {
  const auto [ranks, steps_per_epoch, solve] = arrangement;
  const auto steps = static_cast<double>(steps_per_epoch);
  const bool distributed = solve == Solve::distributed;
  const double rows = std::ceil(static_cast<double>(work.samples) / steps / ranks);
  const bool replicated = solve == Solve::replicated;
  const double collectives =
      step.collectives + (distributed ? 1 : 0) - (replicated ? step.broadcasts : 0);
  const double rounds = collectives * std::ceil(std::log2(ranks));
  const double bytes =
      bytes_sent_per_rank(step.reduced_bytes + (replicated ? 0 : step.published_bytes), ranks);
  return {.local = steps * (step.fixed_seconds + rows * step.sample_seconds),
          .communication = steps * (rounds * link.latency_seconds + bytes / link.bytes_per_second),
          .solve = steps * step.solve_seconds * busiest_share(work, arrangement)};
}

double CostModel::job_seconds(int ranks) const {
  const double run = step.scaling_seconds + step.start_seconds +
                     *work.options.stopping.epochs * total_seconds(epoch(as_asked(ranks)));
  if (work.pilots == 0) return run;
  const CostModel pilot{work.of_pilot(), pilot_step, link};
  const Arrangement arrangement = pilot.as_asked(ranks);
  const double epochs = static_cast<double>(pilot_of(work).departures.epoch_steps) /
                        static_cast<double>(arrangement.steps_per_epoch);
  return run + work.pilots *
                   (pilot_step.start_seconds + epochs * total_seconds(pilot.epoch(arrangement)));
}

double CostModel::seconds_per_nominal_second() const {
  if (work.nominal_step_seconds == 0) return 1.0 / *work.options.execution.threads;
  const Arrangement alone = as_asked(1);
  return total_seconds(epoch(alone)) / static_cast<double>(alone.steps_per_epoch) /
         work.nominal_step_seconds;
}

double CostModel::efficiency(const Arrangement& arrangement) const {
  const double alone = total_seconds(epoch({1, arrangement.steps_per_epoch, Solve::root}));
  return alone / arrangement.ranks / total_seconds(epoch(arrangement));
}

double CostModel::memory_bytes(int ranks) const {
  const Index rows = (work.samples + ranks - 1) / ranks;
  const solver::Footprint need = solver::footprint(work.recipe(), work.architecture, rows);
  const double least = work.program_bytes + work.stored_bytes / ranks + need.fixed_bytes +
                       need.bytes_per_row * static_cast<double>(rows);
  const double most =
      least + need.bytes_per_kept_tile * static_cast<double>(need.tiles_per_block - 1);
  const auto limit = work.options.execution.memory_bytes;
  return limit ? std::clamp(static_cast<double>(*limit), least, most) : most;
}

}  // namespace bcdnet::plan
