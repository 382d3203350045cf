#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "model/loss.hpp"
#include "solver/statistics/thread_sums.hpp"

namespace bcdnet::solver {

/// Bounds the largest eigenvalue of the loss's mean Hessian in the logits, from two sums an output.
template <class T>
class Curvature {
 public:
  Curvature(model::LossFunction<T> loss, Index outputs)
      : loss_(loss), of_classes_(model::has_probabilities(loss.kind)), sums_(sum_count(outputs)) {}

  static Index sum_count(Index outputs) { return 1 + 2 * outputs; }

  /// Safe on all threads. For classes, `move` is step (y - p).
  void add(double weight, std::span<const T> z, std::span<const T> y, std::span<const T> move,
           T step) {
    const std::span<double> sums = sums_.mine();
    sums[0] += weight;
    for (std::size_t k = 0; k < y.size(); ++k) {
      if (of_classes_) {
        const double p = y[k] - move[k] / step;
        sums[1 + 2 * k] += weight * p;
        sums[2 + 2 * k] += weight * p * (1 - p);
      } else if (!std::isnan(y[k])) {
        sums[1 + 2 * k] += weight;
        sums[2 + 2 * k] += weight * loss_.curvature_term(z[k], y[k]);
      }
    }
  }

  std::vector<double> take() { return sums_.take(); }

  double bound(std::span<const double> sums) const {
    if (!of_classes_) return bound_of_targets(sums);
    double probability = 0;
    double diagonal = 0;
    for (std::size_t k = 1; k < sums.size(); k += 2) {
      probability = std::max(probability, sums[k] / sums[0]);
      diagonal = std::max(diagonal, sums[k + 1] / sums[0]);
    }
    return model::bound_mean_curvature(loss_.kind, probability, diagonal);
  }

 private:
  double bound_of_targets(std::span<const double> sums) const {
    double largest = 0;
    for (std::size_t k = 1; k < sums.size(); k += 2) {
      if (sums[k] > 0) largest = std::max(largest, loss_.curvature_from(sums[k + 1] / sums[k]));
    }
    return largest;
  }

  model::LossFunction<T> loss_;
  bool of_classes_;
  ThreadSums<double> sums_;
};

}  // namespace bcdnet::solver
