#include "solver/search/strategies/last_networks.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "solver/search/members.hpp"
#include "solver/search/verdict.hpp"
#include "solver/setup/presets/draft.hpp"

namespace bcdnet::solver {

/// What averaging many networks would take off the loss: all but what the two best have in common.
double LastNetworks::share_of_chance() const {
  const std::vector<Scored>& leaders = tuner.leaders();
  if (leaders.size() < 2) return 0;
  std::vector<std::vector<double>> means;
  for (int f = 0; f < split.tuning; ++f) {
    means.push_back(
        mean_outputs(std::array<TrialOnFold, 2>{{{leaders[0].trial, f}, {leaders[1].trial, f}}}));
  }
  const double together = judge.loss({means.begin(), means.end()});
  const double in_common = 2 * together - std::midpoint(leaders[0].loss, leaders[1].loss);
  return std::clamp(1 - in_common / leaders[0].loss, 0.0, 1.0);
}

/// More members are each cheaper. Cost lowers only the share of the loss that a network also has on
/// its own rows, and that share shrinks as the cost grows.
int LastNetworks::member_count(double left, Trend trend) const {
  const Trial& best = *tuner.best().trial;
  const auto most =
      static_cast<int>(std::clamp<double>(left / best.candidate.cost, 1, kMostAveraged));
  const double slope = trend.of_loss * training_share_of_loss(best);
  const double fading = trend.of_training_share;
  const double chance = share_of_chance();
  const auto loss_of = [&](double count) {
    const double growth = std::log(left / count / best.candidate.cost);
    const double useful = fading > 0 ? -std::expm1(-fading * growth) / fading : growth;
    return std::exp(-slope * useful) * (1 - chance * (1 - 1 / count));
  };
  int chosen = split.is_shared ? 1 : std::min(most, 2);
  for (int count = chosen; count <= most; ++count)
    chosen = loss_of(count) < loss_of(chosen) ? count : chosen;
  return chosen;
}

std::vector<Point> LastNetworks::grown(double left, Trend trend) const {
  const int count = fixed_count ? *fixed_count : member_count(left, trend);
  Point point = tuner.best().point;
  point.cost = rounded(left / count);
  return std::vector(count, point);
}

std::vector<Point> LastNetworks::blended(double left) const {
  const std::vector<Scored>& leaders = tuner.leaders();
  std::vector<FoldOutputs> outputs;
  for (const Scored& leader : leaders) outputs.push_back(outputs_of(*leader.trial, split.tuning));
  std::vector<double> shares = judge.blend(outputs, false).front();
  if (fixed_count == 1) shares = {1};
  std::vector<double> owed(shares.size());
  std::vector<Point> points;
  while (std::ssize(points) < fixed_count.value_or(kMostAveraged)) {
    std::ranges::transform(owed, shares, owed.begin(), std::plus());
    const auto next = std::ranges::max_element(owed);
    --*next;
    Point pick = leaders[next - owed.begin()].point;
    if (fixed_count)
      pick.cost = std::min(pick.cost,
                           rounded(left / static_cast<double>(*fixed_count - std::ssize(points))));
    if (!fixed_count && !points.empty() && pick.cost > left) break;
    left -= points.emplace_back(pick).cost;
  }
  return points;
}

}  // namespace bcdnet::solver
