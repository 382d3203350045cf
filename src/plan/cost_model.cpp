#include "plan/cost_model.hpp"

#include <cmath>

#include "solver/search/strategies/pilots.hpp"
#include "solver/setup/memory.hpp"
#include "solver/setup/resolve.hpp"
#include "solver/setup/settings.hpp"
#include "solver/statistics/owners.hpp"

namespace bcdnet::plan {
namespace {

/// The part of a lone rank's solving that the others must wait for.
double busiest_share(const Workload& work, const StepRates& step, const Arrangement& arrangement) {
  const int ranks = arrangement.ranks;
  // The root factors and solves; every other step all share an inversion of about that cost.
  if (work.options.method == Method::joint) return (2 + 1.0 / ranks) / 3;
  const int layers = work.architecture.hidden_layers();
  if (work.options.method != Method::anchored || arrangement.solve == Solve::replicated ||
      layers == 0)
    return 1;
  const solver::Recipe recipe = work.recipe();
  std::vector<Index> widths = solver::trained_widths(recipe.input, work.architecture);
  widths.pop_back();
  const std::vector<solver::Seats> seats =
      solver::deal_layers(widths, ranks, arrangement.solve, true);
  // A pass over the table of sparse inputs is bound by memory.
  const double table = 100 * static_cast<double>(work.sparse_inputs * widths[1]);
  double all_solving = table;
  double all_factoring = 1;
  std::vector<double> solving(ranks, table / ranks), factoring(ranks);
  for (int l = 0; l < layers; ++l) {
    const auto [first, count] = seats[l];
    const double flops = solver::solving_flops(widths[l], widths[l + 1]);
    const double of_inputs = l > 0 ? std::pow(widths[l], 3) : 0;
    const double of_shifts = recipe.is_two_sided(l) ? std::pow(widths[l + 1], 3) : 0;
    all_solving += flops;
    all_factoring += of_inputs + of_shifts;
    // A part of a product runs at about half the rate of the whole.
    for (int i = 0; i < count; ++i) solving[first + i] += flops / std::max(count / 2.0, 1.0);
    factoring[first + count - 1] += of_inputs;
    factoring[first + std::max(count - 2, 0)] += of_shifts;
  }
  return step.head_share + step.factors_share * std::ranges::max(factoring) / all_factoring +
         (1 - step.head_share - step.factors_share) * std::ranges::max(solving) / all_solving;
}

/// What a rank borrows from the table of sparse inputs in a step, and sends back.
double table_bytes(const Workload& work, double rows) {
  const double borrowed =
      std::min(rows * static_cast<double>(work.non_zeros), static_cast<double>(work.sparse_inputs));
  return 2 * borrowed * static_cast<double>(work.architecture.widths[1] * sizeof(float));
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
  const auto seconds = [&](Solve solve) {
    return epoch({ranks, best.steps_per_epoch, solve}).total();
  };
  best.solve = Solve::root;
  for (const Solve other : {Solve::distributed, Solve::replicated}) {
    if (work.options.method != Method::joint && seconds(other) < 0.98 * seconds(best.solve))
      best.solve = other;
  }
  return best;
}

Arrangement CostModel::with_ample_blocks(int ranks) const {
  Arrangement ample = recommended(ranks);
  while (ample.steps_per_epoch > 1 && epoch(ample).local < epoch(ample).total() * 2 / 3)
    ample.steps_per_epoch /= 2;
  return ample;
}

EpochSeconds CostModel::epoch(const Arrangement& arrangement) const {
  const auto [ranks, steps_per_epoch, solve] = arrangement;
  const auto steps = static_cast<double>(steps_per_epoch);
  const double rows = std::ceil(static_cast<double>(work.samples) / steps / ranks);
  const Messages& messages = step.messages(solve);
  const double rounds = messages.collectives * std::ceil(std::log2(ranks));
  const double bytes = bytes_sent_per_rank(messages.bytes + table_bytes(work, rows) / 2, ranks);
  // The largest of p delays with an exponential tail is about ln p times their mean.
  return {.local = steps * step.local.at(rows),
          .sending = steps * (rounds * link.latency_seconds + bytes / link.bytes_per_second),
          .waiting = steps * step.lateness.at(rows) * std::log(ranks),
          .solve = steps * step.solve_seconds * busiest_share(work, step, arrangement)};
}

double CostModel::job_seconds(int ranks) const {
  const EpochSeconds each = epoch(as_asked(ranks));
  const double last_fit =
      work.recipe().anchored.head.exact_finish ? step.forward_share * each.local : 0;
  const double run = step.scaling_seconds + step.start_seconds +
                     *work.options.stopping.epochs * each.total() + last_fit;
  if (work.pilots == 0) return run;
  const CostModel pilot{work.of_pilot(), pilot_step, link};
  const Arrangement arrangement = pilot.as_asked(ranks);
  const double epochs = static_cast<double>(pilot_of(work).departures.epoch_steps) /
                        static_cast<double>(arrangement.steps_per_epoch);
  return run + work.pilots * (pilot_step.start_seconds + epochs * pilot.epoch(arrangement).total());
}

double CostModel::seconds_per_nominal_second() const {
  if (work.nominal_step_seconds == 0) return 1.0 / *work.options.execution.threads;
  const Arrangement alone = as_asked(1);
  return epoch(alone).total() / static_cast<double>(alone.steps_per_epoch) /
         work.nominal_step_seconds;
}

double CostModel::efficiency(const Arrangement& arrangement) const {
  const double alone = epoch({1, arrangement.steps_per_epoch, Solve::root}).total();
  return alone / arrangement.ranks / epoch(arrangement).total();
}

double CostModel::memory_bytes(int ranks) const {
  const Index rows = (work.samples + ranks - 1) / ranks;
  const solver::Footprint need = solver::footprint(work.recipe(), work.architecture, rows, ranks);
  const double least = work.program_bytes + work.stored_bytes / ranks + need.fixed_bytes +
                       need.bytes_per_row * static_cast<double>(rows);
  const double most =
      least + need.bytes_per_kept_tile * static_cast<double>(need.tiles_per_block - 1);
  const auto limit = work.options.execution.memory_bytes;
  return limit ? std::clamp(static_cast<double>(*limit), least, most) : most;
}

}  // namespace bcdnet::plan
