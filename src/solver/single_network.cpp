#include "solver/single_network.hpp"

#include <fmt/format.h>

#include "bcdnet/errors.hpp"
#include "linalg/runtime.hpp"
#include "solver/joint/size.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/graded_inputs.hpp"
#include "solver/setup/relevance.hpp"
#include "solver/setup/resolve.hpp"
#include "solver/setup/settings.hpp"
#include "solver/setup/side_effects.hpp"
#include "solver/setup/subspace.hpp"
#include "solver/setup/target_units.hpp"
#include "solver/training_loop.hpp"

namespace bcdnet::solver {
namespace {

MemoryBudget budget_of(const Platform& platform) {
  return {platform.memory_bytes, platform.execution.memory_bytes.has_value(),
          platform.resident_bytes};
}

Scaling scaling_for(const comm::Communicator& comm, const Job& job, const TrainingSet& set,
                    const Recipe& recipe) {
  constexpr std::size_t kMostCached = 16;
  const bool caches = job.scalings != nullptr && job.start == nullptr;
  const std::string key = fmt::format("{} {} {} {} {} {}", job.fold ? job.fold->index : -1,
                                      set.total, recipe.seed, static_cast<int>(recipe.input.scale),
                                      recipe.input.ramps, static_cast<int>(recipe.objective.loss));
  if (caches && job.scalings->contains(key)) return job.scalings->at(key);
  Scaling scaling = measure_scaling(comm, set, recipe, job.start);
  if (has_own_target_units(*set.shard, recipe))
    scaling.targets = measure_target_units(comm, set, recipe);
  if (caches && job.scalings->size() < kMostCached) job.scalings->emplace(key, scaling);
  return scaling;
}

Setup pose_problem(const comm::Communicator& comm, const Job& job, const Platform& platform) {
  const data::Shard& shard = *job.train;
  const bool warm_start = job.start != nullptr;
  Options options = with_defaults(job.options, shard.schema, shard.total_rows, warm_start);
  std::optional<Index> graded;
  if (options.network.scale == Scale::robust && job.options.anchored.ramps != 0) {
    graded = count_graded_inputs(comm, shard);
    options = with_defaults(job.options, shard.schema, shard.total_rows, warm_start, graded);
  }
  options.execution = platform.execution;
  model::Architecture architecture = architecture_of(options, shard.schema);
  TrainingSet set = make_training_set(comm, shard, options, job.fold);
  // The start may have seen every row, and copies may fill fewer folds than were asked for.
  const bool cannot_validate = set.validation_total == 0 && shard.survey.has_lots;
  if (options.stopping.validation > 0.0 && set.validation_total == 0 && !cannot_validate) {
    if (job.fold) {
      throw InputError(
          fmt::format("--ensemble {} needs more than these {} to fill its folds", job.fold->count,
                      shard.grouped ? "groups" : fmt::format("{} samples", shard.total_rows)));
    }
    if (job.options.stopping.validation || job.options.stopping.patience > 0) {
      throw InputError(fmt::format("--validation {} holds out none of the {} samples",
                                   *options.stopping.validation, shard.total_rows));
    }
    Job unvalidated = job;  // every class is too small to spare a sample
    unvalidated.options.stopping.validation = 0;
    return pose_problem(comm, unvalidated, platform);
  }
  Options possible = options;
  if (cannot_validate) {
    possible.stopping.validation = 0;
    possible.stopping.patience = 0;
  }
  Recipe recipe = resolve(possible, shard.schema, set.total, warm_start);
  recipe.input.graded = graded;
  depart(job.departures, recipe);
  recipe.joint.fits_derivatives = shard.has_derivatives;
  recipe.joint.has_missing_targets = shard.has_missing_targets;
  if (recipe.method == Method::joint) joint::require_small(recipe.joint, architecture);
  Footprint need = footprint(recipe, architecture, std::ssize(set.rows), comm.size());
  if (recipe.input.rank > 0 && job.options.anchored.input_rank <= 0) {
    Recipe whole = recipe;  // the subspace may yet be dropped
    whole.input.rank = 0;
    need.fixed_bytes =
        std::max(need.fixed_bytes,
                 footprint(whole, architecture, std::ssize(set.rows), comm.size()).fixed_bytes);
  }
  const Tiling tiling = fit_in_memory(comm, need, shard, budget_of(platform));
  Scaling scaling = scaling_for(comm, job, set, recipe);
  if (options.anchored.relevance && job.start == nullptr)
    scale_by_relevance(*options.anchored.relevance, shard.schema, recipe, scaling);
  return {std::move(options),
          {comm, std::move(recipe), std::move(architecture), std::move(set), std::move(scaling),
           tiling, job.start},
          {}};
}

/// A linear model standardises its own inputs, sparse ones too, and holds them all on the root.
Setup pose_linear(const comm::Communicator& comm, const Job& job, const Platform& platform) {
  constexpr double kCopiesOfRows = 3;
  constexpr double kModelsKept = 200;  // of the paths on all folds
  const data::Shard& shard = *job.train;
  data::Schema dense = shard.schema;
  dense.sparse.clear();
  Options options = with_defaults(job.options, dense, shard.total_rows);
  options.execution = platform.execution;
  TrainingSet set = make_training_set(comm, shard, options, job.fold);
  Recipe recipe = resolve(options, dense, set.total);
  depart(job.departures, recipe);
  const double numbers =
      static_cast<double>(dense.width) * (kCopiesOfRows * static_cast<double>(shard.total_rows) +
                                          kModelsKept * static_cast<double>(dense.outputs()));
  const Tiling tiling =
      fit_in_memory(comm, {.fixed_bytes = sizeof(double) * numbers}, shard, budget_of(platform));
  return {options,
          {comm, std::move(recipe), architecture_of(options, dense), std::move(set), {}, tiling},
          {}};
}

/// A subspace that the user did not ask for stays only if it leaves little of the inputs out.
void settle_subspace(const Options& given, Setup& setup, Ledger& ledger) {
  constexpr double kNearlyAll = 0.85;
  Problem& problem = setup.problem;
  if (problem.recipe.input.rank == 0) return;
  if (find_subspace(problem, ledger) >= kNearlyAll || given.anchored.input_rank > 0) return;
  setup.options.anchored.input_rank = problem.recipe.input.rank = 0;
  problem.basis.clear();
}

}  // namespace

Setup set_up(const comm::Communicator& comm, const Job& job, const Platform& platform,
             Ledger& ledger) {
  if (job.departures.shrinkage) return pose_linear(comm, job, platform);
  Setup setup = pose_problem(comm, job, platform);
  setup.side_effects = side_effects(job.options, setup.options, setup.problem);
  settle_subspace(job.options, setup, ledger);
  return setup;
}

Start start_of(const Setup& setup) {
  return {setup.options, setup.problem.set.total, setup.problem.set.validation_total, setup.pilots};
}

std::vector<std::string> warnings_of(const Setup& setup) {
  std::vector<std::string> all = setup.side_effects;
  std::ranges::copy(setup.problem.scaling.warnings, std::back_inserter(all));
  return all;
}

Result train_network(const Job& job, const Setup& setup, Ledger& ledger, Meter& meter) {
  const std::unique_ptr<Trainer> trainer = make_trainer(setup.problem, ledger);
  trainer->start();
  ledger.flops_sent =
      linalg::Runtime::flops();  // or the first epoch would be charged for the start
  Result result = run_training(job, setup.problem, *trainer, ledger, meter);
  result.summary.options = setup.options;
  return result;
}

}  // namespace bcdnet::solver
