#include "solver/joint/priors.hpp"

#include <algorithm>
#include <numeric>

namespace bcdnet::solver::joint {
namespace {

/// An input that has lost all relevance must not overflow f32.
constexpr double kFirmestPrior = 1e12;

std::vector<double> squared_norms(const PriorGroups& groups, std::span<const double> weights) {
  std::vector<double> squares;
  for (const double w : weights) squares.push_back(w * w + 1e-100);
  return groups.sum(squares);
}

}  // namespace

PriorGroups::PriorGroups(const Shape& shape) {
  for (int l = 0; l <= shape.head(); ++l) {
    const Index first = groups_.empty() ? 0 : count();
    const Index inputs = shape.layout.inputs(l);
    for (Index unit = 0; unit < shape.layout.outputs(l); ++unit) {
      for (Index j = 0; j <= inputs; ++j) groups_.push_back(first + (l == 0 ? j : j / inputs));
    }
  }
}

std::vector<double> PriorGroups::spread(std::span<const double> by_group) const {
  std::vector<double> by_weight;
  for (const Index group : groups_) by_weight.push_back(by_group[group]);
  return by_weight;
}

std::vector<double> PriorGroups::sum(std::span<const double> by_weight) const {
  std::vector<double> sums(count());
  for (std::size_t i = 0; i < groups_.size(); ++i) sums[groups_[i]] += by_weight[i];
  return sums;
}

void update_priors(const PriorGroups& groups, const Evidence& evidence, std::span<double> priors) {
  const std::vector<double> determined = groups.sum(evidence.determined);
  const std::vector<double> norms = squared_norms(groups, evidence.weights);
  const double free = evidence.residuals - std::reduce(determined.begin(), determined.end());
  const double noise =
      std::max(evidence.squared_residual / std::max(free, 1.0), evidence.least_noise);
  for (std::size_t g = 0; g < priors.size(); ++g) {
    const double wanted = noise * std::max(determined[g], 1e-3) / norms[g];
    priors[g] = std::clamp(std::clamp(wanted, priors[g] / 9, priors[g] * 3),
                           1e-15 * evidence.residuals, kFirmestPrior);
  }
}

void guess_priors(const PriorGroups& groups, std::span<const double> weights, double noise,
                  std::span<double> priors) {
  constexpr double kUsuallyDetermined = 0.3;
  const std::vector<double> determined =
      groups.sum(std::vector<double>(weights.size(), kUsuallyDetermined));
  const std::vector<double> norms = squared_norms(groups, weights);
  for (std::size_t g = 0; g < priors.size(); ++g)
    priors[g] = std::min(noise * determined[g] / norms[g], kFirmestPrior);
}

}  // namespace bcdnet::solver::joint
