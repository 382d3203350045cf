// One sample's loss, for outputs z and targets y of equal length. loss.cpp has a class for each.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "bcdnet/options.hpp"

namespace bcdnet::model {

/// What turns outputs into predictions.
enum class Link {
  identity,
  softmax,
  sigmoids,    // one for each class, normalised to sum to one
  exponential  // a model holds it as the logarithms of all its targets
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
  /// Its curvature has no useful fixed bound, so the step must follow what the samples show.
  bool is_measured = false;
  // Of a regression loss other than the squared one:
  int degree = 2;  // it grows with this power of the targets' unit
  const char* score_name = nullptr;
  double score_factor = 1;  // over the loss
};

LossTraits traits_of(Loss loss);
bool suits(Loss loss, Task task);
/// The loss that is the task's usual likelihood.
Loss natural_loss(Task task);
inline bool is_least_squares(Loss loss) { return traits_of(loss).move == Move::exact; }
inline bool has_softmax(Loss loss) { return traits_of(loss).link == Link::softmax; }
inline bool has_exponential_link(Loss loss) { return traits_of(loss).link == Link::exponential; }
/// Whether it is a regression that the RMSE would misjudge.
inline bool has_own_score(Loss loss) { return traits_of(loss).score_name != nullptr; }

/// A regression target that is NaN is missing: it costs nothing, and asks for no move.
template <class T>
struct LossFunction {
  Loss kind = Loss::squared;
  T smoothing = 0;
  T level = 0.5;  // of the quantile loss

  void encode(std::int32_t label, std::span<T> y) const;
  T value(std::span<const T> z, std::span<const T> y) const;
  /// Writes the loss's Move.
  void descend(std::span<const T> z, std::span<const T> y, T step, std::span<T> move) const;

  /// For a regression that `is_measured`: what a cell adds to a mean, and the curvature that this
  /// mean stands for.
  double curvature_term(double z, double y) const;
  double curvature_from(double mean_term) const;
  /// The quantile of the targets that is the best constant, or nearly so. Empty for their mean.
  std::optional<double> centre_level() const;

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
