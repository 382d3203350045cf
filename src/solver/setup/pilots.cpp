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

constexpr Index kPilotSteps = 120;
constexpr Index kPilotWidth = 64;
constexpr Index kPilotBlock = 16384;

/// Tries changes to a run one after another, and keeps those that lower the validation loss.
class PilotSeries {
 public:
  PilotSeries(Options& options, Problem& problem, Ledger& ledger)
      : options_(options), problem_(problem), ledger_(ledger) {}

  /// Ramps must win by more than chance would often give them on so many rows.
  void try_without_ramps() {
    Options options = options_;
    Scaling scaling = problem_.scaling;
    options.anchored.ramps = 0;
    for (data::ColumnCode& code : scaling.codes) code.drop_ramps();
    if (problem_.scaling.ramps() == 0) return adopt(std::move(options), std::move(scaling));
    const double margin = 15 / static_cast<double>(problem_.set.validation_total);
    try_change(std::move(options), std::move(scaling), 1 - margin);
  }

  /// Weak or additive effects need the shrinkage, and it would keep interactions from being found.
  void try_without_shrinkage() {
    Options options = options_;
    options.anchored.sparse_shrinkage = 1;
    try_change(std::move(options), problem_.scaling);
  }

  void try_relevance() {
    Options options = options_;
    Scaling scaling = problem_.scaling;
    const std::vector<double>& factors =
        options.anchored.relevance.emplace(measure_relevance(problem_, best().model));
    if (factors.empty()) return;
    scale_by_relevance(factors, problem_.set.shard->schema, problem_.recipe, scaling);
    try_change(std::move(options), std::move(scaling));
  }

  const std::vector<Pilot>& pilots() const { return pilots_; }

 private:
  struct Flight {
    model::Model model;
    double loss;
  };

  Recipe recipe_for(const Options& options) const {
    return resolve(options, problem_.set.shard->schema, problem_.set.total,
                   problem_.start != nullptr);
  }

  /// The run that `options` ask for, but short, narrow and in blocks of a bounded size.
  Flight fly(Options options, Scaling scaling) {
    options.anchored.block_size = std::min(*options.anchored.block_size, kPilotBlock);
    const Recipe planned = std::exchange(problem_.recipe, recipe_for(options));
    problem_.recipe.anchored.pace.steps = std::min(kPilotSteps, planned.anchored.pace.steps);
    std::swap(problem_.scaling, scaling);
    const std::vector<Index> widths = problem_.architecture.widths;
    for (std::size_t l = 1; l + 1 < widths.size(); ++l)
      problem_.architecture.widths[l] = std::min<Index>(widths[l], kPilotWidth);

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
  void try_change(Options options, Scaling scaling, double handicap = 1) {
    const double so_far = best().loss;
    Flight changed = fly(options, scaling);
    if (so_far < handicap * changed.loss || std::isnan(changed.loss)) return;
    best_ = std::move(changed);
    adopt(std::move(options), std::move(scaling));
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
  std::vector<Pilot> pilots_;
};

}  // namespace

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
  if (is_usual && !asked.relevance && !asked.ramps && problem.scaling.codes.size() > 1)
    series.try_relevance();
  return series.pilots();
}

}  // namespace bcdnet::solver
