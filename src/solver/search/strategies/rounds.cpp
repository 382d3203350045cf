#include "solver/search/strategies/rounds.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/files/model_file.hpp"
#include "solver/search/strategies/scouts.hpp"
#include "solver/search/verdict.hpp"

namespace bcdnet::solver::simulation {
namespace {

/// Nominal seconds for the first folds of all candidates, without --budget.
double usual_allowance(const Campaign& campaign) {
  constexpr double kForFourFolds = 28;
  constexpr double kVeryManySamples = 750'000;  // beyond them one network's cost grows too
  constexpr double kManySamples = 10'000;       // they bear out a deep network, at twice the cost
  const auto samples = static_cast<double>(campaign.samples);
  // With derivatives each run is dearer to the user, and holds far more to learn from.
  return kForFourFolds * (campaign.has_derivatives ? 3 : 1) * campaign.first_folds /
         std::min(static_cast<double>(campaign.folds.size()), 4.0) *
         std::clamp(samples / kManySamples, 1.0, 2.0) * std::max(samples / kVeryManySamples, 1.0);
}

/// The rms of each input's weights in the first layer, plus a little.
std::vector<double> relevance_in(const Trial& trial) {
  std::vector<double> relevance(trial.networks.at(0).model.architecture.widths.front());
  double count = 0;
  for (const auto& [fold, network] : trial.networks) {
    const model::Layer& first = network.model.layers.front();
    for (std::size_t i = 0; i < first.weight.size(); ++i)
      relevance[i % relevance.size()] += first.weight[i] * first.weight[i];
    count += static_cast<double>(first.bias.size());
  }
  for (double& value : relevance) value = std::sqrt(value / count) + 1e-3;
  return relevance;
}

}  // namespace

std::vector<Trial*> Rounds::find_finalists() {
  constexpr double kAfterFirstRound = 0.55;
  constexpr double kAfterSecondRound = 0.75;
  const auto folds = static_cast<int>(campaign_.folds.size());
  const std::optional<double> budget = campaign_.options.budget;
  allowance_ = budget ? kShareOfFinalists * *budget * campaign_.first_folds / folds
                      : usual_allowance(campaign_);
  const double usual = std::min(allowance_, usual_allowance(campaign_));

  std::vector<Emulator> first = first_round(campaign_);
  run(first, kAfterFirstRound * usual);
  for (auto next = first.begin() + 1; std::isinf(tried_[leader()].loss) && next < first.end();
       ++next)
    run({*next}, INFINITY);
  tried_[leader()].trial->require();
  // Only the priors of `joint` tell the inputs apart.
  run(second_round(campaign_, relevance_in(*tried_[leader(Method::joint)].trial)),
      kAfterSecondRound * usual);
  run(third_round(campaign_, tried_[leader()].emulator, leader()), usual);
  if (budget) run_further_rounds(allowance_);

  while (true) {
    std::vector<Trial*> finalists = sharers();
    trials_.run(finalists, folds, {progress(), kShareOfFinalists});
    for (Tried& one : tried_) {
      if (one.trial->failure() != nullptr) one.loss = INFINITY;
    }
    std::erase_if(finalists, [](const Trial* trial) { return trial->failure() != nullptr; });
    if (!finalists.empty()) return finalists;
    tried_[leader()].trial->require();
  }
}

/// Each is like the third, around the leader so far, but twice as long.
void Rounds::run_further_rounds(double allowance) {
  constexpr int kMostIdleRounds = 3;
  int idle = 0;
  for (; idle < kMostIdleRounds; ++idle) {
    const int before = leader();
    Emulator longer = tried_[before].emulator;
    longer.steps <<= 1 + idle;
    longer.continues = -1;
    if (!run(third_round(campaign_, longer, before), allowance) &&
        !run(third_round(campaign_, tried_[before].emulator, before), allowance))
      break;
    if (judge_.leads(outputs_of(*tried_[leader()].trial, campaign_.first_folds),
                     outputs_of(*tried_[before].trial, campaign_.first_folds), 1))
      idle = -1;
  }
  ladder_.verdict = verdict_on(ladder_.rungs, *tried_[leader()].trial, idle == kMostIdleRounds,
                               spent_ / allowance);
}

/// Takes each emulator in turn that fits into the allowance. Returns whether any did.
bool Rounds::run(std::vector<Emulator> emulators, double allowance) {
  const int folds = campaign_.first_folds;
  const double before = progress();
  std::vector<Trial*> added;
  for (Emulator& emulator : emulators) {
    const double share = allowance / (folds * cost_of(emulator, campaign_));
    if (tried_.empty() && share < 1 && !campaign_.options.stopping.epochs)
      emulator.steps = static_cast<Index>(std::ceil(share * static_cast<double>(emulator.steps)));
    const double cost = folds * cost_of(emulator, campaign_);
    if (!tried_.empty() && spent_ + cost > allowance) continue;
    spent_ += cost;
    Candidate candidate = candidate_of(emulator, campaign_, static_cast<int>(tried_.size()));
    if (emulator.continues >= 0) candidate.parent = tried_[emulator.continues].trial;
    tried_.push_back({emulator, added.emplace_back(&trials_.add(candidate))});
  }
  trials_.run(added, folds, {before, progress()});
  for (const Trial* trial : added) {
    Tried& one = tried_[trial->number - 1];
    std::string outcome;
    if (trial->failure() != nullptr) {
      outcome = "; dropped: " + trial->failure()->failure;
    } else {
      one.loss = judge_.loss(outputs_of(*trial, folds));
      if (!one.emulator.is_for_one_target())
        outcome = fmt::format("; error {:.3g}", std::sqrt(one.loss));
    }
    search_.note(fmt::format("candidate {}: {}{}", trial->number, describe(one.emulator, campaign_),
                             outcome));
  }
  if (added.empty() || std::isinf(tried_[leader()].loss)) return !added.empty();
  search_.best_so_far = trials_.result_of(*tried_[leader()].trial, 0);
  if (campaign_.options.budget) ladder_.rungs.push_back({spent_, std::sqrt(tried_[leader()].loss)});
  return true;
}

int Rounds::leader(std::optional<Method> method) const {
  const auto best = std::ranges::min_element(tried_, {}, [&](const Tried& one) {
    return std::tuple(std::isinf(one.loss), method && one.emulator.method != method, one.loss);
  });
  return static_cast<int>(best - tried_.begin());
}

std::vector<Trial*> Rounds::sharers() const {
  std::vector<Trial*> alive, chosen;
  for (const Tried& one : tried_) {
    if (!std::isinf(one.loss)) alive.push_back(one.trial);
  }
  const Shares shares = judge_.blend(outputs_of(alive, campaign_.first_folds), true);
  for (std::size_t i = 0; i < alive.size(); ++i) {
    if (std::ranges::any_of(shares, [&](const auto& of_target) { return of_target[i] > 0; }))
      chosen.push_back(alive[i]);
  }
  std::ranges::stable_sort(chosen, {}, [&](const Trial* t) { return tried_[t->number - 1].loss; });
  chosen.resize(std::min(chosen.size(), model::kMostMembers / campaign_.folds.size()));
  return chosen;
}

double Rounds::progress() const {
  const bool has_more_folds = std::ssize(campaign_.folds) > campaign_.first_folds;
  return std::lerp(kShareOfScouts, has_more_folds ? 0.5 : kShareOfFinalists,
                   std::min(spent_ / allowance_, 1.0));
}

}  // namespace bcdnet::solver::simulation
