#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "bcdnet/errors.hpp"
#include "solver/search/strategies/ladder.hpp"
#include "solver/search/strategies/rounds.hpp"
#include "solver/search/strategies/scouts.hpp"
#include "solver/search/strategies/strategies.hpp"
#include "solver/setup/presets/draft.hpp"
#include "solver/transforms/logarithms.hpp"
#include "solver/transforms/transformed_shard.hpp"

namespace bcdnet::solver {
namespace simulation {
namespace {

double mean_share(const Shares& shares, std::size_t finalist) {
  double sum = 0;
  for (const std::vector<double>& of_target : shares) sum += of_target[finalist];
  return sum / static_cast<double>(shares.size());
}

/// The networks of folds [first, first + count) of the finalists that have a share.
model::Model blended(const std::vector<Trial*>& finalists, const Shares& shares, int first,
                     int count) {
  std::vector<model::Model> members;
  for (std::size_t i = 0; i < finalists.size(); ++i) {
    for (int f = first; f < first + count && mean_share(shares, i) > 0; ++f) {
      model::Model& member = members.emplace_back(finalists[i]->networks.at(f).model);
      for (const std::vector<double>& of_target : shares) {
        const double share = of_target[i] / count;
        member.shares.push_back(member.double_precision ? share : static_cast<float>(share));
      }
    }
  }
  model::Model whole = members.front();
  whole.other_members.assign(members.begin() + 1, members.end());
  return whole;
}

/// Each fold is predicted with shares that were chosen without it.
HeldOut held_out(const Trials& trials, const Judge& judge, const std::vector<Trial*>& finalists) {
  const data::Shard& shard = trials.shard();
  const std::size_t targets = shard.schema.outputs();
  const auto folds = static_cast<int>(trials.folds().size());
  HeldOut all;
  for (int f = 0; f < folds; ++f) {
    const Shares shares = judge.blend(outputs_of(finalists, folds), true, f);
    const std::vector<Index>& rows = trials.folds()[f].rows;
    trials.comm().agree([&] {
      std::vector<double> mean(rows.size() * targets);
      for (std::size_t i = 0; i < finalists.size(); ++i) {
        const std::vector<double>& outputs = finalists[i]->networks.at(f).outputs;
        for (std::size_t v = 0; v < mean.size(); ++v) {
          if (const double share = shares[v % targets][i]; share > 0) mean[v] += share * outputs[v];
        }
      }
      all.add(rows, mean);
      if (shard.has_derivatives) all.derivatives.add(blended(finalists, shares, f, 1), shard, rows);
    });
  }
  return all;
}

/// The mean square, over the targets that it is for. Rounded, so as not to depend on the ranks.
double held_error(const Judge& judge, const Trial& trial, int folds) {
  const FoldOutputs outputs = outputs_of(trial, folds);
  const Index target = trial.candidate.departures.joint->only_target;
  return rounded(target == JointRecipe::kEveryTarget ? judge.loss(outputs)
                                                     : judge.losses(outputs)[target]);
}

Result blend_emulators(Search& search, const Campaign& campaign, const data::Shard& shard,
                       const model::Transforms& transforms) {
  Trials trials(search, shard, campaign.folds, transforms);
  const Judge judge(search.comm, shard, trials.folds(), campaign.options);
  Rounds rounds(search, campaign, trials, judge);
  std::vector<Trial*> finalists = rounds.find_finalists();
  const auto folds = static_cast<int>(trials.folds().size());
  const Shares shares = judge.blend(outputs_of(finalists, folds), true);

  Result result;
  result.held_out = held_out(trials, judge, finalists);
  result.ladder = rounds.ladder();
  std::map<std::size_t, Trial*> last_fits;
  std::vector<Trial*> to_fit;
  for (std::size_t i = 0; i < finalists.size(); ++i) {
    if (mean_share(shares, i) == 0) continue;
    Trial& trial = *finalists[i];
    const Emulator& emulator = rounds.emulator_of(trial);
    if (result.choices.empty()) result.summary = trial.networks.at(0).summary;
    result.choices.push_back(
        fmt::format("{} networks of candidate {}, as {:.0f}% of the average: {}", folds,
                    trial.number, 100 * mean_share(shares, i), describe(emulator, campaign)));
    // With many folds, a network has already seen nearly all of the samples.
    constexpr int kManyFolds = 8;
    if (campaign.folds.front().fold->count >= kManyFolds) continue;
    Candidate last = candidate_of(last_fit(emulator, held_error(judge, trial, folds)), campaign,
                                  trial.number - 1);
    last.parent = &trial;
    last.trains_on_all = true;
    to_fit.push_back(last_fits[i] = &trials.add(last));
  }
  trials.run(to_fit, folds, {kShareOfFinalists, 1});
  for (const auto& [i, fitted] : last_fits) {
    if (fitted->failure() == nullptr) finalists[i] = fitted;
  }
  result.model = blended(finalists, shares, 0, folds);
  return result;
}

}  // namespace
}  // namespace simulation

Result train_simulation(Search& search) {
  const data::Shard& shard = *search.job.train;
  if (shard.schema.task != Task::regression)
    throw InputError("--preset simulation is for regression; pass --task regression");
  Options options = search.job.options;
  options.execution = search.platform.execution;
  for (ColumnChoice* choice : {&options.logarithms.inputs, &options.logarithms.targets}) {
    if (!*choice) choice->emplace(1, "auto");
  }
  const simulation::Campaign campaign = simulation::campaign_of(search.comm, shard, options);
  choose_logarithms(search.comm, shard, options.logarithms);  // refuses bad names before any output
  search.announce({options, campaign.samples, shard.total_rows - campaign.samples});

  const model::Transforms transforms = simulation::scout_logarithms(search, campaign);
  const TransformedShard logged(search.comm, shard, transforms);
  Result result = options.budget && simulation::outgrows_joint(campaign)
                      ? climb_with_emulators(
                            search, {logged.get(), transforms,
                                     split_rows(search.comm, logged.get(), search.job.options)})
                      : simulation::blend_emulators(search, campaign, logged.get(), transforms);
  result.model.transforms = transforms;
  options.logarithms = options_naming(transforms, shard.schema);
  return search.conclude(std::move(result), options);
}

Options first_simulation_network(const comm::Communicator& comm, const Job& job) {
  const simulation::Campaign campaign = simulation::campaign_of(comm, *job.train, job.options);
  return simulation::options_of(simulation::first_round(campaign).front(), campaign);
}

}  // namespace bcdnet::solver
