#include "solver/train.hpp"

#include <limits>

#include "bcdnet/errors.hpp"
#include "linalg/runtime.hpp"
#include "model/inference/inference.hpp"
#include "model/scoring/target_columns.hpp"
#include "solver/search/strategies/pilots.hpp"
#include "solver/search/strategies/strategies.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/derivative_check.hpp"
#include "solver/setup/target_units.hpp"
#include "solver/setup/warm_start.hpp"
#include "solver/transforms/constraints.hpp"
#include "solver/transforms/laws.hpp"
#include "solver/transforms/logarithms.hpp"
#include "solver/transforms/transformed_shard.hpp"
#include "solver/trust/trust.hpp"
#include "support/indices.hpp"

namespace bcdnet::solver {
namespace {

/// Collective. Settles the job's transforms, and points it at the data as the network sees it.
class TransformedJob {
 public:
  TransformedJob(const comm::Communicator& comm, const Job& given)
      : job(given),
        transforms(
            given.start != nullptr
                ? given.constraints
                : with_logarithms(given.constraints,
                                  choose_logarithms(comm, *given.train, given.options.logarithms))),
        train_(comm, *given.train, transforms) {
    job.options.logarithms = options_naming(transforms, given.train->schema);
    job.train = &train_.get();
    try {
      if (given.test != nullptr) job.test = &test_.emplace(comm, *given.test, transforms).get();
    } catch (const InputError&) {  // the final score warns of rows that have no logarithm
      if (given.start == nullptr && !transforms.has_positives() &&
          !is_automatic(given.options.logarithms.inputs) &&
          !is_automatic(given.options.logarithms.targets))
        throw;
      job.test = nullptr;
    }
    if (given.start == nullptr || given.start->transforms == model::Transforms()) return;
    job.start = &start_.emplace(*given.start);
    start_->transforms = {};
  }
  TransformedJob(const TransformedJob&) = delete;
  TransformedJob& operator=(const TransformedJob&) = delete;

  Job job;
  model::Transforms transforms;

 private:
  TransformedShard train_;
  std::optional<TransformedShard> test_;
  std::optional<model::Model> start_;
};

/// Takes the outputs, and Huber's thresholds, to the units of `shard`, which is the user's.
void restore_transforms(const comm::Communicator& comm, const data::Shard& shard,
                        const model::Transforms& transforms, model::Model& model) {
  model.transforms = transforms;
  for (Index k = 0; model::has_exponential_link(model.loss) && k < shard.schema.outputs(); ++k)
    model.transforms.targets.push_back({k, 0});
  if (model.thresholds.empty() || (transforms.targets.empty() && transforms.state.empty())) return;
  std::vector<Index> rows = indices_below(shard.rows);
  model.thresholds = half_spreads(comm, shard, rows);
}

Result train_as_given(const comm::Communicator& comm, const Job& given, const Platform& platform) {
  TransformedJob logged(comm, given);
  const bool share_is_open = !given.options.stopping.validation;
  choose_split(*given.train, logged.job.options);
  const Options& options = logged.job.options;
  const bool is_small = options.ensemble == 1 && share_is_open && is_small_table(comm, logged.job);
  const auto strategy = is_small               ? train_small_table
                        : options.budget       ? climb_ladder
                        : options.ensemble > 1 ? train_ensemble
                                               : train_alone;
  Search search(comm, logged.job, platform);
  Result result = search.run(strategy);
  if (result.summary.stop_reason != StopReason::interrupted)
    keep_start_if_better(search, *given.train, logged.transforms, result);
  restore_transforms(comm, *given.train, logged.transforms, result.model);
  return result;
}

/// Takes the held-out outputs back to the user's units, and scores them.
void cross_validate(const comm::Communicator& comm, const data::Shard& shard, Result& result) {
  const std::size_t width = shard.schema.outputs();
  model::Evaluator evaluator(result.model, shard);
  HeldOut& held = *result.held_out;
  held.outputs =
      model::RowDecoder(result.model.transforms, shard).decoded(held.rows, std::move(held.outputs));
  for (std::size_t i = 0; i < held.rows.size(); ++i)
    evaluator.add(held.rows[i], std::span(held.outputs).subspan(i * width, width));
  result.cross_validation = evaluator.finish(comm);
  result.cross_validation->derivative_error = result.held_out->derivatives.finish(comm, shard);
}

/// Collective. A start keeps all of its transforms.
model::Transforms constraints_of(const comm::Communicator& comm, const Job& job) {
  if (job.start == nullptr) return choose_constraints(comm, *job.train, job.options);
  model::Transforms kept = job.start->transforms_of_data();
  bound_increments(comm, *job.train, kept);
  return kept;
}

std::vector<Index> given_validation_rows(const data::Shard& shard) {
  std::vector<Index> rows;
  const Index first = shard.total_rows - shard.given_validation - shard.first_row;
  for (Index row = std::max<Index>(first, 0); row < shard.rows; ++row) rows.push_back(row);
  return rows;
}

}  // namespace

Result train(const comm::Communicator& comm, const Job& given) {
  Job job = given;
  if (job.start != nullptr) adopt_network(*job.start, job.options);
  check(job.options);
  if (!job.train->labelled || job.train->total_rows == 0)
    throw InputError("there are no labelled samples to train on");
  if (const std::optional<Loss> loss = job.options.objective.loss)
    comm.agree([&] { model::require_targets_for(*loss, *job.train); });
  job.constraints = constraints_of(comm, job);
  const bool rolls_out = searches_by_roll_outs(job);
  if (rolls_out && !job.options.budget) job.options.budget = usual_stepping_budget(*job.train);
  job.preset_is_open = !job.options.preset;
  job.options.preset = preset_for(job.options, job.train->schema);
  if (job.train->has_derivatives && job.options.method != Method::joint &&
      job.options.preset != Preset::simulation)
    throw InputError("--derivatives needs --method joint or --preset simulation");
  Platform platform = choose_platform(comm, job.options, job.train->total_rows);
  if (job.train->has_derivatives)
    std::ranges::move(check_derivatives(comm, *job.train), std::back_inserter(platform.warnings));
  const linalg::Runtime runtime(*platform.execution.threads, platform.execution.backend);
  if (job.options.constraints.conserve && job.start == nullptr) {
    find_laws(comm, *job.train, job.constraints);
    if (job.constraints.laws.empty())
      platform.warnings.emplace_back(
          "--conserve has found no linear law that the targets obey to rounding, so it imposes "
          "none");
  }
  Result result = rolls_out ? Search(comm, job, platform).run(train_stepper)
                  : job.options.preset == Preset::simulation
                      ? Search(comm, job, platform).run(train_simulation)
                      : train_as_given(comm, job, platform);
  record_trust(comm, *job.train, result);
  if (result.held_out) cross_validate(comm, *job.train, result);
  if (job.train->given_validation > 0)  // not even a search's last fit trains on them
    result.validation_rows = given_validation_rows(*job.train);
  result.model.seen_rows = seen_rows_after(comm, *job.train, result.validation_rows, job.start);
  return result;
}

Settled settle_defaults(const comm::Communicator& comm, Job job) {
  job.constraints = constraints_of(comm, job);
  if (searches_by_roll_outs(job)) job.options.preset = Preset::emulator;
  job.preset_is_open = !job.options.preset;
  job.options.budget.reset();
  if (job.options.preset == Preset::simulation) job.options = first_simulation_network(comm, job);
  job.options.execution.memory_bytes = std::numeric_limits<std::int64_t>::max();
  if (job.options.ensemble > 1) job.fold = Fold{0, job.options.ensemble, job.options.seed};
  job.options.preset = preset_for(job.options, job.train->schema);
  const Platform platform = choose_platform(comm, job.options, job.train->total_rows);
  const linalg::Runtime runtime(*platform.execution.threads, platform.execution.backend);
  choose_split(*job.train, job.options);
  const TransformedJob logged(comm, job);
  Search search(comm, logged.job, platform);
  const Setup setup = settle_by_pilots(search, logged.job.options, job.fold);
  return {setup.options, static_cast<int>(setup.pilots.size()), setup.problem.recipe.input.graded};
}

}  // namespace bcdnet::solver
