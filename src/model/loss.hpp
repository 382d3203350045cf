// One sample's loss, for outputs z and targets y of equal length.
//   squared        ½ Σ (z - y)²
//   logistic       Σ log(1 + exp z) - y z
//   cross-entropy  log Σ exp z - Σ y z
//   hinge          Σ max(0, 1 - y z), with y = ±1
#pragma once

#include <cstdint>
#include <span>

#include "bcdnet/options.hpp"

namespace bcdnet::model {

template <class T>
struct LossFunction {
  Loss kind = Loss::squared;
  T smoothing = 0;

  void encode(std::int32_t label, std::span<T> y) const;
  T value(std::span<const T> z, std::span<const T> y) const;

  /// Where the outputs should go: -step ∇loss for a smooth loss, and the proximal step for the
  /// hinge. For the squared loss `step` must be 1, which gives y - z.
  void descend(std::span<const T> z, std::span<const T> y, T step, std::span<T> move) const;

  /// A bound on the second derivative of a smooth loss.
  T curvature() const {
    return kind == Loss::squared ? T{1} : kind == Loss::logistic ? T{0.25} : T{0.5};
  }
};

/// Whether `to_probabilities` applies.
bool has_probabilities(Loss loss);
void to_log_sigmoids(std::span<double> outputs);
/// Turns one sample's outputs into class probabilities that sum to one.
void to_probabilities(Loss loss, std::span<double> outputs);

}  // namespace bcdnet::model
