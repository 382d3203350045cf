#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "model/loss.hpp"
#include "solver/statistics/thread_sums.hpp"

namespace bcdnet::solver {

/// Bounds the largest eigenvalue of the loss's mean Hessian in the logits, from two sums a class.
template <class T>
class Curvature {
 public:
  Curvature(Loss loss, Index classes) : loss_(loss), sums_(sum_count(classes)) {}

  static Index sum_count(Index classes) { return 1 + 2 * classes; }

  /// Safe on all threads. `move` is step (y - p).
  void add(double weight, std::span<const T> y, std::span<const T> move, T step) {
    const std::span<double> sums = sums_.mine();
    sums[0] += weight;
    for (std::size_t k = 0; k < y.size(); ++k) {
      const double p = y[k] - move[k] / step;
      sums[1 + 2 * k] += weight * p;
      sums[2 + 2 * k] += weight * p * (1 - p);
    }
  }

  std::vector<double> take() { return sums_.take(); }

  double bound(std::span<const double> sums) const {
    double probability = 0;
    double diagonal = 0;
    for (std::size_t k = 1; k < sums.size(); k += 2) {
      probability = std::max(probability, sums[k] / sums[0]);
      diagonal = std::max(diagonal, sums[k + 1] / sums[0]);
    }
    return model::bound_mean_curvature(loss_, probability, diagonal);
  }

 private:
  Loss loss_;
  ThreadSums<double> sums_;
};

}  // namespace bcdnet::solver
