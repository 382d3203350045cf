#include "solver/search/strategies/pilots.hpp"

#include <algorithm>
#include <cmath>

#include "solver/search/nominal_cost.hpp"
#include "solver/search/selection.hpp"
#include "solver/search/strategies/families.hpp"
#include "solver/search/strategies/strategies.hpp"
#include "solver/setup/relevance.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {
namespace {

/// Tries changes to a run one after another, and keeps those that lower the held-out loss.
class Pilots {
 public:
  Pilots(Search& search, Setup setup, const std::optional<Fold>& fold)
      : search_(search),
        setup_(std::move(setup)),
        options_(setup_.options),
        fold_(fold),
        trials_(search, *search.job.train, {{fold, setup_.problem.set.validation_rows}}),
        judge_(search.comm, trials_.shard(), trials_.folds(), options_) {}

  Setup settle(const Options& given) {
    const AnchoredOptions& asked = given.anchored;
    const Problem& problem = setup_.problem;
    const data::Schema& schema = problem.set.shard->schema;
    const bool has_blocks = problem.recipe.anchored.blocks > 1;
    const bool is_usual = problem.recipe.objective.loss == model::natural_loss(schema.task);
    if (has_blocks && try_smooth(given)) return settled();
    if (!asked.ramps && problem.recipe.input.ramps > 0) try_without_ramps();
    if (has_blocks && !asked.sparse_shrinkage && options_.anchored.sparse_shrinkage > 1.0)
      try_without_shrinkage();
    // The config.ini of a run from before there was a relevance has its --ramps, and must stay
    // without. A pilot that has been spared the idle columns tells the others apart better.
    if (has_blocks && is_usual && !asked.relevance && !asked.ramps &&
        problem.scaling.codes.size() > 1 && try_relevance())
      try_relevance();
    return settled();
  }

 private:
  /// A pilot ends before noise is learnt by heart, so a network that nothing holds back must lead
  /// beyond doubt.
  bool try_smooth(const Options& given) {
    constexpr double kBeyondDoubt = 3;
    const std::optional<Options> smooth = smooth_default(search_.job, given, setup_);
    return smooth && try_change(*smooth, kBeyondDoubt);
  }

  /// Ramps must lead by half a standard error.
  void try_without_ramps() {
    Options options = options_;
    options.anchored.ramps = 0;
    if (setup_.problem.scaling.ramps() > 0) return void(try_change(options, -0.5));
    options_ = options;
  }

  /// Weak or additive effects need the shrinkage, and it would keep interactions from being found.
  /// A pilot ends before rare inputs are learnt by heart, so the change must lead.
  void try_without_shrinkage() {
    Options options = options_;
    options.anchored.sparse_shrinkage = 1;
    try_change(options, 1);
  }

  bool try_relevance() {
    if (best().failure() != nullptr) return false;
    Options options = options_;
    options.anchored.relevance =
        measure_relevance(search_.set_up(options_, fold_).problem, best().networks.at(0).model);
    return !options.anchored.relevance->empty() && try_change(options, 0);
  }

  bool try_change(const Options& options, double standard_errors) {
    const Trial& so_far = best();
    const Trial& changed = run(options);
    const bool stays =
        changed.failure() == nullptr &&
        (so_far.failure() != nullptr ||
         judge_.leads(outputs_of(changed, 1), outputs_of(so_far, 1), standard_errors));
    if (stays) best_ = &changed;
    if (stays) options_ = options;
    return stays;
  }

  const Trial& best() {
    if (best_ == nullptr) best_ = &run(options_);
    return *best_;
  }

  const Trial& run(const Options& options) {
    Trial& trial = trials_.add(pilot_of(options, setup_.problem.recipe.anchored.pace.steps));
    Candidate& pilot = trial.candidate;
    const Problem& problem = setup_.problem;
    constexpr double kBrief = 0.1;  // nominal seconds
    pilot.cost = nominal_cost(pilot.options, trials_.shard().schema, problem.set.total,
                              problem.recipe.input.graded)
                     .of(pilot.departures.epoch_steps);
    pilot.is_brief = pilot.cost < kBrief;
    trials_.run({{&trial, 0}});
    const AnchoredOptions& anchored = options.anchored;
    const std::vector<EpochRecord>& history = trial.networks.at(0).summary.history;
    pilots_.push_back({*anchored.ramps, *anchored.sparse_shrinkage, !anchored.relevance->empty(),
                       history.empty() ? INFINITY : history.back().validation.value().loss,
                       options.preset == Preset::emulator});
    return trial;
  }

  Setup settled() {
    if (options_.anchored == setup_.options.anchored) {
      setup_.pilots = pilots_;
      return std::move(setup_);
    }
    Setup setup = search_.set_up(options_, fold_);
    setup.side_effects = setup_.side_effects;
    setup.pilots = pilots_;
    return setup;
  }

  Search& search_;
  Setup setup_;
  Options options_;
  std::optional<Fold> fold_;
  Trials trials_;
  Judge judge_;
  const Trial* best_ = nullptr;
  std::vector<Pilot> pilots_;
};

}  // namespace

Candidate pilot_of(Options options, Index steps) {
  constexpr Index kLargestBlock = 4096;
  constexpr int kWidest = 64;
  constexpr Index kFewestPilotSteps = 20;
  constexpr Index kMostSteps = 120;
  // A fourth of a small table's run, and less of a large one's, whose blocks say more.
  const Index length = std::max<Index>(5 * Index{*options.stopping.epochs}, steps / 16);
  options.anchored.block_size = std::min(*options.anchored.block_size, kLargestBlock);
  options.execution.solve = Solve::replicated;  // only sums over all ranks outlive a pilot
  options.stopping.epochs = 1;
  for (int& width : options.network.hidden) width = std::min(width, kWidest);
  return {options,
          {.epoch_steps = std::min(std::clamp(length, kFewestPilotSteps, kMostSteps), steps)}};
}

Setup settle_by_pilots(Search& search, const Options& given, const std::optional<Fold>& fold) {
  Setup setup = search.set_up(given, fold);
  if (!setup.problem.recipe.has_pilots || search.job.start != nullptr) return setup;
  return Pilots(search, std::move(setup), fold).settle(given);
}

Result train_alone(Search& search) {
  const Setup setup = settle_by_pilots(search, search.job.options);
  search.announce(start_of(setup), warnings_of(setup));
  return search.last_run(setup);
}

}  // namespace bcdnet::solver
