#include "solver/ensemble/ensemble.hpp"

#include <utility>

#include "model/inference/inference.hpp"
#include "solver/ensemble/crew.hpp"
#include "solver/single_network.hpp"
#include "solver/training_loop.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

/// The history is the first member's. The others show only in the progress and at their end.
Job member_job(const Job& whole, const Options& options, int member) {
  Job own;
  own.options = options;
  own.train = whole.train;
  own.fold = Fold{member, whole.options.ensemble, whole.options.seed};
  if (member > 0)
    own.options.seed = Key(options.seed, Purpose::members)[member].below(Index{1} << 62);
  if (whole.start != nullptr)
    own.start = whole.start->members()[member % whole.start->members().size()];
  own.observer.on_warning = whole.observer.on_warning;
  own.observer.on_member = whole.observer.on_member;
  if (member == 0) own.observer.on_epoch = whole.observer.on_epoch;
  if (member == 0) own.observer.on_resume = whole.observer.on_resume;
  return own;
}

/// Every sample, as the one member that never trained on it predicts it.
HeldOut cross_predict(const comm::Communicator& comm, const Job& job,
                      const model::Model& ensemble) {
  const data::Shard& shard = *job.train;
  const std::vector<int> folds = folds_of_rows(comm, shard, job.options.ensemble, job.options.seed);
  HeldOut all;
  comm.agree([&] {
    for (int member = 0; member < job.options.ensemble; ++member) {
      std::vector<Index> rows;
      for (Index row = 0; row < shard.rows; ++row) {
        if (folds[row] == member) rows.push_back(row);
      }
      model::Model alone = *ensemble.members()[member];
      alone.other_members.clear();
      all.add(rows, model::outputs_of_rows(alone, shard, rows));
      all.derivatives.add(alone, shard, rows);
    }
  });
  return all;
}

/// The rows that no member trained on, as all of them together predict them.
HeldOut predict_together(const comm::Communicator& comm, const Job& job,
                         const std::vector<Index>& rows, const model::Model& ensemble) {
  HeldOut all{rows, std::vector<double>(rows.size() * ensemble.schema.outputs())};
  comm.agree([&] {
    for (const model::Model* member : ensemble.members()) {
      const std::vector<double> outputs = model::outputs_of_rows(*member, *job.train, rows);
      for (std::size_t i = 0; i < outputs.size(); ++i)
        all.outputs[i] += outputs[i] / job.options.ensemble;
    }
    all.derivatives.add(ensemble, *job.train, rows);
  });
  return all;
}

}  // namespace

Result train_ensemble(const comm::Communicator& comm, const Job& job, const Platform& platform) {
  Ledger ledger;
  Meter meter(comm, ledger);
  // One set of pilot runs serves all members, so that config.ini can record their outcome.
  const Setup setup = set_up(comm, member_job(job, job.options, 0), platform, ledger);
  meter.aside([&] { announce(job.observer, setup, platform); });
  std::vector<Assignment> assignments;
  for (int member = 0; member < job.options.ensemble; ++member)
    assignments.push_back({member_job(job, setup.options, member)});
  Crew crew(comm, job, platform, meter);
  auto networks = crew.train(*job.train, assignments);

  Result result{std::move(networks.front()->model), std::move(networks.front()->summary)};
  for (auto& network : std::span(networks).subspan(1)) {
    if (network) result.model.other_members.push_back(std::move(network->model));
  }
  result.summary.options = setup.options;
  result.summary.zero_weight_share = zero_weight_share(result.model);
  crew.add_costs(result.summary);
  if (crew.was_interrupted()) return result;
  if (has_fixed_validation(*job.train)) result.validation_rows = setup.problem.set.validation_rows;
  result.held_out = has_fixed_validation(*job.train)
                        ? predict_together(comm, job, result.validation_rows, result.model)
                        : cross_predict(comm, job, result.model);
  return result;
}

}  // namespace bcdnet::solver
