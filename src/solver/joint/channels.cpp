#include "solver/joint/channels.hpp"

#include <cmath>

namespace bcdnet::solver::joint {
namespace {

/// An input that hardly matters has tiny errors, which must not drown the values.
constexpr double kMostDerivativeWeight = 10;
constexpr double kLeastNoise = 1e-20;

}  // namespace

void weigh_channels(const JointRecipe& recipe, Index outputs, std::span<const double> noise,
                    std::span<double> weights) {
  const auto noise_of = [&](Index channel) { return std::max(noise[channel], kLeastNoise); };
  double mean_log = 0;
  for (Index k = 0; k < outputs; ++k)
    mean_log += std::log(noise_of(k)) / static_cast<double>(outputs);
  for (Index k = 0; recipe.weighs_outputs && k < outputs; ++k)
    weights[k] = std::sqrt(weights[k] * std::exp(mean_log) / noise_of(k));
  const Index inputs = std::ssize(weights) / outputs - 1;
  for (Index c = outputs; c < std::ssize(weights); ++c) {
    const Index k = (c - outputs) / inputs;
    const double relative = std::max(noise_of(k), recipe.held_error) / noise_of(c);
    weights[c] = std::sqrt(weights[c] * weights[k] * std::min(relative, kMostDerivativeWeight));
  }
}

}  // namespace bcdnet::solver::joint
