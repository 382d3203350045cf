#include "solver/search/strategies/scouts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "data/cells/strings.hpp"
#include "model/inference/inference.hpp"
#include "solver/search/selection.hpp"
#include "solver/transforms/constraints.hpp"
#include "solver/transforms/logarithms.hpp"
#include "solver/transforms/transformed_shard.hpp"

namespace bcdnet::solver::simulation {
namespace {

/// One quick network is a rough judge, so the plainer choice stands unless it clearly loses.
constexpr double kClearLoss = 1.5;

struct Scouted {
  model::Transforms transforms;
  double error = INFINITY;
  std::vector<double> errors{};  // by target
  std::vector<bool> swamped{};   // likewise: whether the error exceeds most of its values
};

std::vector<Scouted> proposals(const Search& search, const LogarithmOptions& asked) {
  const data::Shard& shard = *search.job.train;
  const model::Transforms usual = choose_logarithms(search.comm, shard, asked);
  const model::Transforms widest = choose_logarithms(search.comm, shard, asked, LogRule::all);
  std::vector<Scouted> all;
  for (const bool plain_targets : {is_automatic(asked.targets), false}) {
    for (const auto& inputs : {usual.inputs, widest.inputs}) {
      const model::Transforms one =
          with_logarithms(search.job.constraints,
                          {inputs, plain_targets ? decltype(usual.targets){} : usual.targets});
      if (std::ranges::count(all, one, &Scouted::transforms) == 0) all.push_back({one});
    }
  }
  return all;
}

/// Collective. For each target, whether the held-out RMSE is above its median.
std::vector<bool> swamped_targets(const Search& search, const Folds& folds, const Trial& trial) {
  const data::Shard& shard = *search.job.train;
  const std::size_t targets = shard.schema.outputs();
  const auto sum_of = [&](auto term) {
    std::vector<double> sums(targets);
    for (const auto& [fold, network] : trial.networks) {
      for (std::size_t v = 0; v < network.outputs.size(); ++v) {
        const std::size_t k = v % targets;
        const double target = shard.targets[folds[fold].rows[v / targets] * targets + k];
        if (!std::isnan(target)) sums[k] += term(k, target, network.outputs[v]);
      }
    }
    search.comm.allreduce(std::span(sums));
    return sums;
  };
  const auto counts = sum_of([](auto, double, double) { return 1.0; });
  const auto squares = sum_of([](auto, double y, double z) { return (y - z) * (y - z); });
  const auto below =
      sum_of([&](auto k, double y, double) { return y * y * counts[k] < squares[k] ? 1.0 : 0.0; });
  std::vector<bool> swamped(targets);
  for (std::size_t k = 0; k < targets; ++k) swamped[k] = 2 * below[k] > counts[k];
  return swamped;
}

/// Where the targets' logarithms are in question, errors count in the user's units.
void try_proposal(Search& search, const Campaign& campaign, Stage stage, Scouted& proposal) {
  const data::Shard& shard = *search.job.train;
  const bool in_users_units = is_automatic(campaign.options.logarithms.targets);
  const TransformedShard logged(search.comm, shard, proposal.transforms);
  Trials trials(search, logged.get(), campaign.folds, proposal.transforms);
  Trial& trial = trials.add(candidate_of(scout(campaign), campaign, 0));
  trials.run(std::array{&trial}, campaign.first_folds, stage);
  const std::size_t targets = shard.schema.outputs();
  proposal.errors.assign(targets, INFINITY);
  proposal.swamped.assign(targets, false);
  if (trial.failure() != nullptr) return;
  model::RowDecoder decoder(proposal.transforms, shard);
  for (auto& [fold, network] : trial.networks) {
    if (in_users_units)
      network.outputs = decoder.decoded(campaign.folds[fold].rows, std::move(network.outputs));
  }
  proposal.swamped = swamped_targets(search, campaign.folds, trial);
  const Judge judge(search.comm, in_users_units ? shard : logged.get(), campaign.folds,
                    campaign.options);
  const FoldOutputs outputs = outputs_of(trial, campaign.first_folds);
  proposal.error = std::sqrt(judge.loss(outputs));
  proposal.errors = judge.losses(outputs);
  for (double& error : proposal.errors) error = std::sqrt(error);
}

template <class Eligible>
const Scouted* best_of(const std::vector<Scouted>& all, Eligible eligible) {
  const Scouted* best = nullptr;
  for (const Scouted& one : all) {
    if (eligible(one) && (best == nullptr || kClearLoss * one.error < best->error)) best = &one;
  }
  return best;
}

/// A few targets are unlike quantities, and each decides for itself. A positive one whose error
/// swamps most of its values takes its logarithm unless that clearly loses.
model::Transforms choose_by_target(const Scouted& plain, const Scouted& logged) {
  model::Transforms chosen = logged.transforms;
  std::erase_if(chosen.targets, [&](const model::Logarithm& log) {
    if (find_logarithm(plain.transforms.targets, log.index) != nullptr) return false;
    const bool is_swamped = log.offset == 0 && plain.swamped[log.index];
    const double handicap = is_swamped ? 1 / kClearLoss : kClearLoss;
    return !(handicap * logged.errors[log.index] < plain.errors[log.index]);
  });
  return chosen.targets == plain.transforms.targets ? plain.transforms : chosen;
}

}  // namespace

model::Transforms scout_logarithms(Search& search, const Campaign& campaign) {
  std::vector<Scouted> all = proposals(search, campaign.options.logarithms);
  if (all.size() == 1) return all.front().transforms;
  const auto counts = [](const model::Transforms& transforms) {
    return fmt::format("logarithms of {} and {}",
                       data::counted(std::ssize(transforms.inputs), "input"),
                       data::counted(std::ssize(transforms.targets), "target"));
  };
  Stage stage;
  for (Scouted& proposal : all) {
    stage = {stage.to, stage.to + kShareOfScouts / static_cast<double>(all.size())};
    try_proposal(search, campaign, stage, proposal);
    search.note(fmt::format("{}: error {:.3g}", counts(proposal.transforms), proposal.error));
  }
  const auto is_plain = [&](const Scouted& one) {
    return is_automatic(campaign.options.logarithms.targets) &&
           one.transforms.targets == search.job.constraints.targets;
  };
  const Scouted* plain = best_of(all, is_plain);
  const Scouted* logged = best_of(all, std::not_fn(is_plain));
  model::Transforms chosen =
      plain != nullptr && logged != nullptr && campaign.schema.outputs() <= kMostTargetsAlone
          ? choose_by_target(*plain, *logged)
          : best_of(all, [](auto& /*any*/) { return true; })->transforms;
  search.note(
      fmt::format("taking {}; a logarithm stays if it cuts the error by a third, or if its "
                  "target's values are otherwise lost in the error",
                  counts(chosen)));
  return chosen;
}

}  // namespace bcdnet::solver::simulation
