#include "solver/setup/pilots.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/setup/relevance.hpp"
#include "solver/setup/resolve.hpp"
#include "solver/trainer.hpp"
#include "solver/validation.hpp"

namespace bcdnet::solver {
namespace {

constexpr Index kLargestPilotBlock = 4096;

/// Tries changes to a run one after another, and keeps those that lower the validation loss.
class PilotSeries {
 public:
  PilotSeries(Options& options, Problem& problem, Ledger& ledger)
      : options_(options), problem_(problem), ledger_(ledger) {}

  /// Ramps must win by more than chance would often give them on so many rows. But they pay late,
  /// so they may lose a little in a pilot whose blocks are far smaller than the run's.
  void try_without_ramps() {
    Options options = options_;
    Scaling scaling = problem_.scaling;
    options.anchored.ramps = 0;
    for (data::ColumnCode& code : scaling.codes) code.drop_ramps();
    if (problem_.scaling.ramps() == 0) return adopt(std::move(options), std::move(scaling));
    const double seen = static_cast<double>(*pilot_options(options).anchored.block_size) /
                        static_cast<double>(*options.anchored.block_size);
    try_change(std::move(options), std::move(scaling),
               1 - 15 / validation_rows() + 0.05 * (1 - seen));
  }

  /// Weak or additive effects need the shrinkage, and it would keep interactions from being found.
  /// A pilot ends before rare inputs are learnt by heart, so it must win by a standard error.
  void try_without_shrinkage() {
    Options options = options_;
    options.anchored.sparse_shrinkage = 1;
    try_change(std::move(options), problem_.scaling, 1 + 1 / std::sqrt(validation_rows()));
  }

  /// Returns whether it stays. That of an earlier call gives way to it.
  bool try_relevance() {
    Options options = options_;
    const std::vector<double>& factors =
        options.anchored.relevance.emplace(measure_relevance(problem_, best().model));
    if (factors.empty()) return false;
    if (!without_relevance_) without_relevance_ = problem_.scaling;
    Scaling scaling = *without_relevance_;
    scale_by_relevance(factors, problem_.set.shard->schema, problem_.recipe, scaling);
    return try_change(std::move(options), std::move(scaling));
  }

  const std::vector<Pilot>& pilots() const { return pilots_; }

 private:
  struct Flight {
    model::Model model;
    double loss;
  };

  double validation_rows() const { return static_cast<double>(problem_.set.validation_total); }

  Recipe recipe_for(const Options& options) const {
    Recipe recipe =
        resolve(options, problem_.set.shard->schema, problem_.set.total, problem_.start != nullptr);
    recipe.input.graded = problem_.recipe.input.graded;
    return recipe;
  }

  Flight fly(const Options& options, Scaling scaling) {
    const Recipe planned = std::exchange(problem_.recipe, recipe_for(pilot_options(options)));
    problem_.recipe.anchored.pace = pilot_pace(planned);
    std::swap(problem_.scaling, scaling);
    const std::vector<Index> widths = problem_.architecture.widths;
    problem_.architecture = pilot_architecture(problem_.architecture);

    const std::unique_ptr<Trainer> trainer = make_trainer(problem_, ledger_);
    trainer->start();
    for (Index k = 0; k < problem_.recipe.anchored.pace.steps; ++k) trainer->step(k);
    model::Model model = trainer->model();
    const double loss = calibrate_and_validate(problem_, model).loss;

    problem_.recipe = planned;
    problem_.scaling = std::move(scaling);
    problem_.architecture.widths = widths;
    const AnchoredOptions& anchored = options.anchored;
    pilots_.push_back(
        {*anchored.ramps, *anchored.sparse_shrinkage, !anchored.relevance->empty(), loss});
    return {std::move(model), loss};
  }

  const Flight& best() {
    if (!best_) best_ = fly(options_, problem_.scaling);
    return *best_;
  }

  /// The change stays unless the loss so far is below `handicap` times its own.
  bool try_change(Options options, Scaling scaling, double handicap = 1) {
    const double so_far = best().loss;
    Flight changed = fly(options, scaling);
    if (so_far < handicap * changed.loss || std::isnan(changed.loss)) return false;
    best_ = std::move(changed);
    adopt(std::move(options), std::move(scaling));
    return true;
  }

  void adopt(Options options, Scaling scaling) {
    options_ = std::move(options);
    problem_.recipe = recipe_for(options_);
    problem_.scaling = std::move(scaling);
  }

  Options& options_;
  Problem& problem_;
  Ledger& ledger_;
  std::optional<Flight> best_;
  std::optional<Scaling> without_relevance_;
  std::vector<Pilot> pilots_;
};

}  // namespace

Options pilot_options(Options options) {
  options.anchored.block_size = std::min(*options.anchored.block_size, kLargestPilotBlock);
  options.execution.solve = Solve::replicated;  // only sums over all ranks outlive a pilot
  return options;
}

model::Architecture pilot_architecture(model::Architecture architecture) {
  constexpr Index kWidest = 64;
  std::vector<Index>& widths = architecture.widths;
  for (std::size_t l = 1; l + 1 < widths.size(); ++l) widths[l] = std::min(widths[l], kWidest);
  return architecture;
}

/// A fourth of a small table's run, and less of a large one's, whose blocks say more.
Pace pilot_pace(const Recipe& planned) {
  Pace pace = planned.anchored.pace;
  pace.steps = std::min<Index>(std::clamp(5 * planned.stopping.epochs, 20, 120), pace.steps);
  pace.warm_up = std::clamp(static_cast<double>(pace.steps) / 8, 1.0, pace.warm_up);
  return pace;
}

std::vector<Pilot> run_pilots(const Options& given, Options& options, Problem& problem,
                              Ledger& ledger) {
  if (!problem.recipe.flies_pilots || problem.start != nullptr) return {};
  const AnchoredOptions& asked = given.anchored;
  PilotSeries series(options, problem, ledger);
  if (!asked.ramps && problem.recipe.input.ramps > 0) series.try_without_ramps();
  if (problem.recipe.anchored.blocks == 1) return series.pilots();
  const bool is_usual =
      problem.recipe.objective.loss == model::natural_loss(problem.set.shard->schema.task);
  if (!asked.sparse_shrinkage && options.anchored.sparse_shrinkage > 1.0)
    series.try_without_shrinkage();
  // The config.ini of a run from before there was a relevance has its --ramps, and must stay
  // without.
  const bool weighs_columns =
      is_usual && !asked.relevance && !asked.ramps && problem.scaling.codes.size() > 1;
  // A pilot that has been spared the idle columns tells the others apart better. But pilots do not
  // speed up with the ranks as a run in large blocks does, so that flies no fifth.
  const bool is_large = options.anchored.block_size > kLargestPilotBlock;
  if (weighs_columns && series.try_relevance() && !(is_large && series.pilots().size() >= 4))
    series.try_relevance();
  return series.pilots();
}

}  // namespace bcdnet::solver
