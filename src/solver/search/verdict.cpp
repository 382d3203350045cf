#include "solver/search/verdict.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace bcdnet::solver {

double training_share_of_loss(const Trial& trial) {
  double trained = 0;
  double held = 0;
  for (const auto& [fold, network] : trial.networks) {
    trained += network.trained_loss;
    held += network.held_out_loss;
  }
  return held > 0 ? std::clamp(trained / held, 0.0, 1.0) : 1;
}

std::vector<std::string> verdict_on(std::span<const Rung> rungs, const Trial& best,
                                    bool has_stalled, double used) {
  std::vector<std::string> lines;
  if (has_stalled) {
    lines.emplace_back(
        "more compute would help little: dearer networks hardly lower the held-out error");
  } else if (rungs.size() < 2) {
    lines.emplace_back("the budget was too small to tell whether more compute would help");
  } else {
    const Rung& last = rungs.back();
    const Rung& before = rungs[rungs.size() - 2];
    const double gain = 1 - last.error / before.error;
    lines.push_back(fmt::format(
        "more compute would {}: {:.2g} times the cost last {} the held-out error by {:.0f}%",
        gain > kSeedsDifferBy ? "help" : "help little", last.cost / before.cost,
        gain < 0 ? "raised" : "lowered", 100 * std::abs(gain)));
  }
  constexpr double kFitsItsRowsBetter = 0.8;
  const double share = training_share_of_loss(best);
  lines.push_back(
      fmt::format("more data would {}: the training loss is {:.0f}% of the held-out one",
                  share < kFitsItsRowsBetter ? "help" : "help little", 100 * share));
  if (has_stalled && used < 1)
    lines.emplace_back("some of the budget is left, because nothing that it could buy helps");
  return lines;
}

}  // namespace bcdnet::solver
