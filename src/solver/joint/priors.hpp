// The ridge Λ on the weights, which the data chooses by MacKay's evidence rule. One value serves
// each input's weights, each later layer's weights, and each layer's biases.
#pragma once

#include <span>
#include <vector>

#include "solver/joint/pass.hpp"

namespace bcdnet::solver::joint {

class PriorGroups {
 public:
  explicit PriorGroups(const Shape& shape);

  /// Groups 0 to inputs - 1 are the inputs', and the next is the first layer's biases.
  Index count() const { return groups_.back() + 1; }
  /// Λ, from a value for each group.
  std::vector<double> spread(std::span<const double> by_group) const;
  std::vector<double> sum(std::span<const double> by_weight) const;

 private:
  std::vector<Index> groups_;  // by weight
};

/// What a step knows of the fit.
struct Evidence {
  std::span<const double> weights;
  std::span<const double> determined;  // per weight, from 0 to 1: how far the data fix it
  double squared_residual;
  double residuals;    // their number
  double least_noise;  // the training residual alone would let the network overfit
};

/// Moves each group's ridge towards noise × its well-determined weights / their squared norm.
void update_priors(const PriorGroups& groups, const Evidence& evidence, std::span<double> priors);

/// A first guess for trained weights, whose residuals have the variance `noise`.
void guess_priors(const PriorGroups& groups, std::span<const double> weights, double noise,
                  std::span<double> priors);

}  // namespace bcdnet::solver::joint
