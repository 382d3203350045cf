#include "solver/simulation/search.hpp"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numeric>

#include "solver/setup/logarithms.hpp"

namespace bcdnet::solver::simulation {
namespace {

constexpr double kShareOfLogarithms = 0.05;

std::vector<model::Logarithms> proposals(const Search& search, const data::Shard& shard) {
  const LogarithmOptions& asked = search.campaign.options.logarithms;
  const model::Logarithms usual = choose_logarithms(search.comm, shard, asked);
  const model::Logarithms widest = choose_logarithms(search.comm, shard, asked, LogRule::all);
  std::vector<model::Logarithms> all;
  for (const bool plain_targets : {is_automatic(asked.targets), false}) {
    for (const auto& inputs : {usual.inputs, widest.inputs}) {
      const model::Logarithms one{inputs,
                                  plain_targets ? decltype(usual.targets){} : usual.targets};
      if (std::ranges::count(all, one) == 0) all.push_back(one);
    }
  }
  return all;
}

double held_out_values(const Search& search, int folds) {
  Index rows = 0;
  for (int f = 0; f < folds; ++f) rows += std::ssize(search.folds.rows[f]);
  return static_cast<double>(search.comm.allreduce(rows) * search.campaign.schema.outputs());
}

/// The rms of each input's weights in the first layer, plus a little.
std::vector<double> relevance_in(const Trial& trial) {
  std::vector<double> relevance(trial.networks.front().model.architecture.widths.front());
  double count = 0;
  for (const TrainedNetwork& network : trial.networks) {
    const model::Layer& first = network.model.layers.front();
    for (std::size_t i = 0; i < first.weight.size(); ++i)
      relevance[i % relevance.size()] += first.weight[i] * first.weight[i];
    count += static_cast<double>(first.bias.size());
  }
  for (double& value : relevance) value = std::sqrt(value / count) + 1e-3;
  return relevance;
}

class Rounds {
 public:
  Rounds(const Search& search, Trials& trials)
      : search_(search),
        trials_(trials),
        values_(held_out_values(search, search.folds.first)),
        budget_(budget_for(search)) {}

  /// Takes each candidate in turn that fits into this share of the whole budget.
  void run(const std::vector<Candidate>& candidates, double budget_share) {
    const int folds = search_.folds.first;
    std::vector<int> added;
    const double before = progress();
    for (const Candidate& candidate : candidates) {
      const double cost = folds * cost_of(candidate, search_.campaign);
      if (trials_.size() > 0 && spent_ + cost > budget_share * budget_) continue;
      spent_ += cost;
      added.push_back(trials_.add(candidate));
    }
    trials_.run(added, folds, {before, progress()});
    all_.insert(all_.end(), added.begin(), added.end());
    blender_.emplace(trials_.blender(all_));
    for (const int t : added) {
      const Candidate& candidate = trials_[t].candidate;
      search_.say(fmt::format("candidate {}: {}{}", t + 1, describe(candidate, search_.campaign),
                              candidate.is_for_one_target()
                                  ? ""
                                  : fmt::format("; error {:.3g}", std::sqrt(error(t) / values_))));
    }
  }

  /// The best of those that are `eligible`, or else the first.
  template <class Eligible>
  int leader(Eligible eligible) const {
    return std::ranges::min(
        all_, {}, [&](int t) { return eligible(trials_[t].candidate) ? error(t) : INFINITY; });
  }

  std::vector<int> sharers() const {
    const Shares shares = blender_->shares();
    std::vector<int> chosen;
    std::ranges::copy_if(all_, std::back_inserter(chosen), [&](int t) {
      return std::ranges::any_of(shares, [&](const auto& of_target) { return of_target[t] > 0; });
    });
    std::ranges::stable_sort(chosen, {}, [&](int t) { return error(t); });
    return chosen;
  }

  double progress() const {
    const double last = search_.folds.all > search_.folds.first ? 0.5 : kShareOfFinalists;
    return std::lerp(kShareOfLogarithms, last, std::min(spent_ / budget_, 1.0));
  }

 private:
  /// Notional seconds for all folds of all candidates, if they all became finalists.
  static double budget_for(const Search& search) {
    constexpr double kBudget = 28;
    constexpr double kVeryManySamples = 750'000;  // beyond them one network's cost grows too
    constexpr double kManySamples = 10'000;       // they bear out a deep network, at twice the cost
    const Folds& folds = search.folds;
    const auto samples = static_cast<double>(search.campaign.samples);
    // With derivatives each run is dearer to the user, and holds far more to learn from.
    return kBudget * (search.campaign.has_derivatives ? 3 : 1) * folds.first /
           std::min(folds.all, 4) * std::clamp(samples / kManySamples, 1.0, 2.0) *
           std::max(samples / kVeryManySamples, 1.0);
  }

  double error(int trial) const { return blender_->squared_error(trial); }

  const Search& search_;
  Trials& trials_;
  double values_;
  double budget_;
  double spent_ = 0;
  std::vector<int> all_;
  std::optional<Blender> blender_;
};

}  // namespace

void settle_logarithms(const Search& search, const data::Shard& shard, model::Logarithms& tried) {
  const std::vector<model::Logarithms> all = proposals(search, shard);
  tried = all.front();
  if (all.size() == 1) return;
  const bool in_users_units = is_automatic(search.campaign.options.logarithms.targets);
  const double values = held_out_values(search, search.folds.first);
  std::vector<double> errors;
  for (const model::Logarithms& proposal : all) {
    tried = proposal;
    const LoggedShard logged(search.comm, shard, proposal);
    Trials trials(search.comm, search.crew, search.campaign, search.folds, logged.get(),
                  in_users_units ? proposal.targets : decltype(proposal.targets){});
    const std::array only{trials.add(scout(search.campaign))};
    const double share = kShareOfLogarithms / static_cast<double>(all.size());
    const double done = share * static_cast<double>(errors.size());
    trials.run(only, search.folds.first, {done, done + share});
    errors.push_back(std::sqrt(trials.blender(only).squared_error(0) / values));
    search.say(fmt::format("logarithms of {} inputs and {} targets: error {:.3g}",
                           proposal.inputs.size(), proposal.targets.size(), errors.back()));
  }
  // One quick network is a rough judge, so the plainer choice stands unless it clearly loses.
  std::size_t best = 0;
  for (std::size_t i = 1; i < all.size(); ++i) best = 1.5 * errors[i] < errors[best] ? i : best;
  tried = all[best];
}

std::vector<int> find_finalists(const Search& search, Trials& trials) {
  const Campaign& campaign = search.campaign;
  Rounds rounds(search, trials);
  rounds.run(first_round(campaign), 0.55);
  // Only the priors of `joint` tell the inputs apart.
  const int judge = rounds.leader([](const Candidate& c) { return c.method == Method::joint; });
  rounds.run(second_round(campaign, relevance_in(trials[judge])), 0.75);
  const int leader = rounds.leader([](const Candidate& /*any*/) { return true; });
  rounds.run(third_round(campaign, trials[leader].candidate, leader), 1);

  std::vector<int> finalists = rounds.sharers();
  trials.run(finalists, search.folds.all, {rounds.progress(), kShareOfFinalists});
  return finalists;
}

}  // namespace bcdnet::solver::simulation
