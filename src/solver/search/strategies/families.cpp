#include "solver/search/strategies/families.hpp"

#include <algorithm>
#include <cmath>

#include "solver/search/nominal_cost.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/presets/presets.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {

std::optional<Options> smooth_options(Options given, const data::Shard& shard, Scale scale) {
  AnchoredOptions& anchored = given.anchored;
  if (named_loss(given.objective).value_or(Loss::squared) != Loss::squared ||
      shard.schema.task != Task::regression || !shard.schema.sparse.empty() ||
      anchored.step_version == 1 || anchored.block_size == AnchoredOptions::kWholeSet)
    return std::nullopt;
  const Index rows = shard.total_rows;
  given.preset = Preset::emulator;
  choose(given.network.scale, scale);
  if (has_open_widths(given) && rows >= kManyRows) given.network.hidden = {96, 96, 96};
  choose(anchored.block_size, std::max(emulator_block(rows), std::min(rows / 20, kLargeBlock)));
  choose(anchored.weight_decay, emulator_decay(rows));
  choose(anchored.radius, 0.02);
  choose(anchored.momentum, 0.8);
  choose(anchored.gram_every, 3);
  return with_defaults(given, shard.schema, rows);
}

std::optional<Options> smooth_default(const Job& job, const Options& given, const Setup& usual) {
  const data::Shard& shard = *job.train;
  if (!job.preset_is_open || given.budget || shard.total_rows < kManyRows ||
      !leaves_model_open(given, shard.schema))
    return std::nullopt;
  Options open = given;
  open.stopping.validation = usual.options.stopping.validation;
  open.execution = usual.options.execution;
  std::optional<Options> smooth = smooth_options(open, shard, *usual.options.network.scale);
  if (!smooth) return smooth;
  const Index rows = usual.problem.set.total;
  const std::optional<Index> graded = usual.problem.recipe.input.graded;
  const double steps = nominal_cost(*smooth, shard.schema, rows, graded)
                           .steps_for(nominal_cost(usual.options, shard.schema, rows, graded)
                                          .of(usual.problem.recipe.anchored.pace.steps));
  smooth->stopping.epochs =
      static_cast<int>(std::ceil(steps / static_cast<double>(block_count(*smooth, rows))));
  return smooth;
}

std::optional<Options> deep_options(Options given, const Setup& usual) {
  constexpr double kSteps = 1000;
  AnchoredOptions& anchored = given.anchored;
  if (given.preset != Preset::table || anchored.step_version == 1 ||
      usual.problem.recipe.anchored.blocks == 1)
    return std::nullopt;
  const data::Shard& shard = *usual.problem.set.shard;
  const AnchoredOptions& settled = usual.options.anchored;
  if (has_open_widths(given)) given.network.hidden = {128, 128, 128};
  if (has_open_activations(given)) given.network.activations = {Activation::gelu};
  anchored.ramps = settled.ramps;
  anchored.relevance = settled.relevance;
  anchored.sparse_shrinkage = settled.sparse_shrinkage;
  anchored.input_rank = settled.input_rank;
  choose(anchored.block_size, std::min(*settled.block_size, kLargeBlock / 2));
  const auto blocks = static_cast<double>(block_count(given, usual.problem.set.total));
  choose(given.stopping.epochs, std::min(static_cast<int>(std::ceil(kSteps / blocks)),
                                         2 * *usual.options.stopping.epochs));
  if (shard.total_rows >= kManyRows) {
    choose(anchored.damping, 0.6);
    choose(anchored.shift_damping, 0.1);
    choose(anchored.head_prox, 3);
  }
  return with_defaults(given, shard.schema, shard.total_rows);
}

}  // namespace bcdnet::solver
