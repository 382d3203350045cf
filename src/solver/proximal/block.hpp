#pragma once

namespace bcdnet::solver {

/// The hyperparameters of one block of Algorithm 1 in this epoch.
struct Block {
  double alpha = 0;
  double beta = 0;
};

/// This rank's part of what the update of one block found.
struct BlockOutcome {
  /// The penalised objective at the minimiser x*, less that at the relaxed point x + β (x* - x).
  double gap = 0;
  double squared_step = 0;
};

/// The gap of an objective that changes by slope θ + curvature θ² / 2 at x + θ (x* - x).
inline double quadratic_gap(double slope, double curvature, double beta) {
  return (1 - beta) * slope + (1 - beta * beta) * curvature / 2;
}

}  // namespace bcdnet::solver
