// One sample's loss, for outputs z and targets y of equal length. loss.cpp has a class for each.
#pragma once

#include <cstdint>
#include <span>

#include "bcdnet/options.hpp"

namespace bcdnet::model {

/// What turns outputs into predictions.
enum class Link {
  identity,
  softmax,
  sigmoids  // one for each class, normalised to sum to one
};

/// How a loss tells the outputs where to go.
enum class Move {
  exact,     // y - z: one least-squares fit minimises the loss, and there is no step to choose
  gradient,  // -step ∇loss
  proximal   // to the minimiser of loss(v) + ‖v - z‖² / (2 step)
};

struct LossTraits {
  Link link;
  Move move;
  double default_step;
  double curvature;  // of a smooth loss: a bound on its second derivative
  bool classifies;
  bool regresses;
};

LossTraits traits_of(Loss loss);
bool suits(Loss loss, Task task);
/// The loss that is the task's usual likelihood.
Loss natural_loss(Task task);
inline bool is_least_squares(Loss loss) { return traits_of(loss).move == Move::exact; }
inline bool has_softmax(Loss loss) { return traits_of(loss).link == Link::softmax; }

template <class T>
struct LossFunction {
  Loss kind = Loss::squared;
  T smoothing = 0;

  void encode(std::int32_t label, std::span<T> y) const;
  T value(std::span<const T> z, std::span<const T> y) const;
  /// Writes the loss's Move.
  void descend(std::span<const T> z, std::span<const T> y, T step, std::span<T> move) const;

  /// The mean loss of outputs that are all zero. For regression it takes the mean of Σ y² over
  /// some of the standardised samples, and is never less than on them all.
  double baseline(Task task, std::size_t outputs, double mean_squared_targets) const;
};

/// Whether the three functions below apply.
bool has_probabilities(Loss loss);
/// Turns one sample's outputs into the logarithms of its class probabilities, plus a constant.
void to_log_scores(Loss loss, std::span<double> outputs);
/// Turns one sample's outputs into class probabilities that sum to one.
void to_probabilities(Loss loss, std::span<double> outputs);
/// Bounds the largest eigenvalue of the mean Hessian in the outputs, from the largest mean, over
/// the classes, of p and of p (1 - p).
double bound_mean_curvature(Loss loss, double probability, double variance);

}  // namespace bcdnet::model
