#include "solver/setup/resolve.hpp"

#include <algorithm>

#include "model/loss.hpp"
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {
namespace {

Guard guard_for(const AnchoredRecipe& anchored) {
  if (anchored.blocks > 1 || anchored.one_collective) return Guard::runaway;
  return anchored.input_noise > 0 || anchored.dropout > 0 ? Guard::overflow : Guard::rise;
}

AnchoredRecipe resolve_anchored(const Options& options, Index samples, bool warm_start) {
  const AnchoredOptions& o = options.anchored;
  const Loss loss = *options.objective.loss;
  // A new head starts from zero, which is not worth staying near, unless a leap is exponentiated.
  const bool leaps = !warm_start && !model::has_exponential_link(loss);
  const Index blocks = block_count(options, samples);
  AnchoredRecipe anchored{.blocks = blocks,
                          .epoch_steps = blocks,
                          .one_collective = *o.one_collective,
                          .pace = {.steps = *options.stopping.epochs * blocks,
                                   .warm_up = warm_start ? kGentleWarmUp : 1},
                          .head = {.ridge = *o.head_ridge,
                                   .prox = *o.head_prox,
                                   .first_prox = *o.head_prox / (leaps ? 100 : 1),
                                   .held = *o.one_collective && !model::is_least_squares(loss) &&
                                           *o.head_prox >= kHoldingProx,
                                   .bounds_step = model::traits_of(loss).is_measured},
                          .metric = {.damping = *o.damping,
                                     .shift_damping = *o.shift_damping,
                                     .rank = *o.metric_rank,
                                     .every = *o.gram_every,
                                     .samples = o.gram_samples},
                          .radius = *o.radius,
                          .momentum = *o.momentum,
                          .weight_decay = *o.weight_decay,
                          .input_noise = *o.input_noise,
                          .dropout = *o.dropout,
                          .shift_threshold = *o.shift_threshold,
                          .averaging = *o.averaging,
                          .sparse_shrinkage = *o.sparse_shrinkage};
  anchored.guard = guard_for(anchored);
  if (anchored.guard == Guard::runaway && anchored.metric.every > 1) anchored.metric.memory = 0.7;
  anchored.keeps_fallback = anchored.guard != Guard::rise && *options.stopping.validation == 0;
  return anchored;
}

}  // namespace

Recipe resolve(const Options& options, const data::Schema& schema, Index samples, bool warm_start) {
  const ObjectiveOptions& objective = options.objective;
  const StoppingOptions& stopping = options.stopping;
  Recipe recipe;
  recipe.method = options.method;
  recipe.seed = options.seed;
  recipe.members = options.ensemble;
  recipe.input = {*options.network.scale, options.anchored.input_rank,
                  options.anchored.ramps.value_or(0), schema.sparse.empty() ? 0 : schema.width};
  recipe.objective = {*objective.loss,
                      *objective.label_smoothing,
                      *objective.logit_step,
                      {},
                      objective.quantile.value_or(0.5)};
  for (int l = 0; l <= std::ssize(options.network.hidden); ++l)
    recipe.objective.regularisers.push_back(regulariser_of(options, l));
  recipe.stopping = {*stopping.epochs, *stopping.patience, *stopping.tolerance,
                     *stopping.validation > 0};
  recipe.execution = {*options.execution.precision, *options.execution.threads,
                      options.execution.solve};
  if (options.method == Method::proximal) {
    recipe.proximal = options.proximal;
    return recipe;
  }
  if (options.method == Method::joint) {
    if (warm_start) recipe.joint.first_evidence = 0;
    return recipe;
  }
  recipe.anchored = resolve_anchored(options, samples, warm_start);
  if (options.preset == Preset::emulator) set_emulator_modes(recipe);
  if (options.anchored.step_version == 1) {
    set_first_step_modes(recipe);
  } else if (options.preset == Preset::table) {
    set_table_modes(schema, samples, recipe);
  }
  return recipe;
}

void depart(const Departures& departures, Recipe& recipe) {
  recipe.members = std::max(recipe.members, departures.kept_networks);
  recipe.stopping.cross_fits = departures.cross_fits && recipe.stopping.validates;
  recipe.initial.shrinking *= departures.first_weights;
  if (departures.shrinkage) recipe.linear = {*departures.shrinkage, departures.epoch_steps};
  if (departures.joint) {
    recipe.joint = *departures.joint;
    recipe.checks_start = false;
  }
  AnchoredRecipe& anchored = recipe.anchored;
  anchored.metric.weighs_samples = departures.weighs_samples;
  if (departures.epoch_steps == 0) return;
  anchored.epoch_steps = departures.epoch_steps;
  Pace& pace = anchored.pace;
  pace.steps = recipe.stopping.epochs * anchored.epoch_steps;
  pace.warm_up = std::clamp(static_cast<double>(pace.steps) / 8, 1.0, pace.warm_up);
}

}  // namespace bcdnet::solver
