#include "solver/setup/pilots.hpp"

#include <algorithm>
#include <utility>

#include "solver/setup/resolve.hpp"
#include "solver/trainer.hpp"
#include "solver/validation.hpp"

namespace bcdnet::solver {
namespace {

constexpr Index kPilotSteps = 120;
constexpr Index kPilotWidth = 64;
constexpr Index kPilotBlock = 16384;

/// The planned run, but short and in blocks of a bounded size.
Recipe pilot_recipe(Options options, const Problem& problem) {
  options.anchored.block_size = std::min(*options.anchored.block_size, kPilotBlock);
  Recipe recipe =
      resolve(options, problem.set.shard->schema, problem.set.total, problem.start != nullptr);
  recipe.anchored.pace.steps = std::min(kPilotSteps, problem.recipe.anchored.pace.steps);
  return recipe;
}

Pilot fly(const Problem& problem, Ledger& ledger) {
  const std::unique_ptr<Trainer> trainer = make_trainer(problem, ledger);
  trainer->start();
  for (Index k = 0; k < problem.recipe.anchored.pace.steps; ++k) trainer->step(k);
  model::Model model = trainer->model();
  return {problem.recipe.input.ramps, calibrate_and_validate(problem, model).loss};
}

void drop_ramps(Problem& problem) {
  problem.recipe.input.ramps = 0;
  for (data::ColumnCode& code : problem.scaling.codes) code.drop_ramps();
}

/// With ramps, then without. Leaves `problem` as it was.
std::vector<Pilot> try_ramps(const Options& options, Problem& problem, Ledger& ledger) {
  const Recipe planned = std::exchange(problem.recipe, pilot_recipe(options, problem));
  const Scaling with_ramps = problem.scaling;
  const std::vector<Index> widths = problem.architecture.widths;
  for (std::size_t l = 1; l + 1 < widths.size(); ++l)
    problem.architecture.widths[l] = std::min<Index>(widths[l], kPilotWidth);

  const Pilot ramped = fly(problem, ledger);
  drop_ramps(problem);
  const Pilot plain = fly(problem, ledger);

  problem.recipe = planned;
  problem.scaling = with_ramps;
  problem.architecture.widths = widths;
  return {ramped, plain};
}

}  // namespace

std::vector<Pilot> run_pilots(const Options& given, Options& options, Problem& problem,
                              Ledger& ledger) {
  if (given.anchored.ramps || problem.recipe.input.ramps == 0) return {};
  std::vector<Pilot> pilots;
  if (problem.scaling.ramps() > 0) {
    pilots = try_ramps(options, problem, ledger);
    // Ramps must win by more than chance would often give them on so many rows.
    const double margin = 15 / static_cast<double>(problem.set.validation_total);
    if (pilots[0].validation_loss < (1 - margin) * pilots[1].validation_loss) return pilots;
  }
  options.anchored.ramps = 0;
  drop_ramps(problem);
  return pilots;
}

}  // namespace bcdnet::solver
