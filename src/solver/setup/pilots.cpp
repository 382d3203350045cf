#include "solver/setup/pilots.hpp"

#include <algorithm>
#include <utility>

#include "solver/setup/settings.hpp"
#include "solver/trainer.hpp"
#include "solver/validation.hpp"

namespace bcdnet::solver {
namespace {

constexpr Index kPilotSteps = 120;
constexpr Index kPilotWidth = 64;
constexpr Index kPilotBlock = 16384;

Pilot fly(const Problem& problem, Ledger& ledger) {
  std::unique_ptr<Trainer> trainer;
  problem.comm.agree([&] { trainer = make_anchored(problem, ledger); });
  trainer->start();
  for (Index k = 0; k < problem.pilot_steps; ++k) trainer->step(k);
  model::Model model = trainer->model();
  return {*problem.options.anchored.ramps, calibrate_and_validate(problem, model).loss};
}

void drop_ramps(Problem& problem) {
  problem.options.anchored.ramps = 0;
  for (data::ColumnCode& code : problem.scaling.codes) code.drop_ramps();
}

}  // namespace

std::vector<Pilot> run_pilots(const Options& given, Problem& problem, Ledger& ledger) {
  if (given.anchored.ramps || problem.options.anchored.ramps.value_or(0) == 0) return {};
  if (problem.scaling.ramps() == 0) {
    drop_ramps(problem);
    return {};
  }
  const Options planned = problem.options;
  const Scaling with_ramps = problem.scaling;
  const std::vector<Index> widths = problem.architecture.widths;
  problem.pilot_steps =
      std::min(kPilotSteps, *planned.stopping.epochs * block_count(planned, problem.set.total));
  for (std::size_t l = 1; l + 1 < widths.size(); ++l)
    problem.architecture.widths[l] = std::min<Index>(widths[l], kPilotWidth);
  std::optional<Index>& block_size = problem.options.anchored.block_size;
  block_size = std::min(*block_size, kPilotBlock);

  const Pilot ramped = fly(problem, ledger);
  drop_ramps(problem);
  const Pilot plain = fly(problem, ledger);

  problem.pilot_steps = 0;
  problem.architecture.widths = widths;
  block_size = planned.anchored.block_size;
  // Ramps must win by more than chance would often give them on so many rows.
  const double margin = 15 / static_cast<double>(problem.set.validation_total);
  if (ramped.validation_loss < (1 - margin) * plain.validation_loss) {
    problem.options = planned;
    problem.scaling = with_ramps;
  }
  return {ramped, plain};
}

}  // namespace bcdnet::solver
