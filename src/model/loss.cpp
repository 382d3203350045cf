#include "model/loss.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

namespace bcdnet::model {
namespace {

template <class T>
T softplus(T z) {
  return std::max(z, T{0}) + std::log1p(std::exp(-std::abs(z)));
}

template <class T>
void softmax(std::span<const T> z, std::span<T> p) {
  const T largest = *std::max_element(z.begin(), z.end());
  T sum = 0;
  for (std::size_t k = 0; k < z.size(); ++k) sum += p[k] = std::exp(z[k] - largest);
  const T normaliser = 1 / sum;
  for (T& share : p) share *= normaliser;
}

template <class T, class Term>
T sum_terms(std::span<const T> z, std::span<const T> y, Term term) {
  T total = 0;
  for (std::size_t k = 0; k < z.size(); ++k) total += term(z[k], y[k]);
  return total;
}

template <class T>
struct OneHotTargets {
  static void encode(std::int32_t label, T smoothing, std::span<T> y) {
    const T wrong = smoothing / static_cast<T>(y.size());
    std::ranges::fill(y, wrong);
    y[label] = 1 - smoothing + wrong;
  }
};

/// ½ Σ (z - y)²
template <class T>
struct SquaredLoss : OneHotTargets<T> {
  static constexpr LossTraits kTraits{.link = Link::identity,
                                      .move = Move::exact,
                                      .default_step = 1,
                                      .curvature = 1,
                                      .classifies = true,
                                      .regresses = true};

  static T value(std::span<const T> z, std::span<const T> y) {
    return sum_terms(z, y, [](T zk, T yk) { return (zk - yk) * (zk - yk); }) / 2;
  }
  static void descend(std::span<const T> z, std::span<const T> y, T /*step*/, std::span<T> move) {
    std::ranges::transform(y, z, move.begin(), std::minus());
  }
};

/// Σ log(1 + exp z) - y z
template <class T>
struct LogisticLoss : OneHotTargets<T> {
  static constexpr LossTraits kTraits{.link = Link::sigmoids,
                                      .move = Move::gradient,
                                      .default_step = 4,
                                      .curvature = 0.25,
                                      .classifies = true,
                                      .regresses = false};

  static T value(std::span<const T> z, std::span<const T> y) {
    return sum_terms(z, y, [](T zk, T yk) { return softplus(zk) - yk * zk; });
  }
  static void descend(std::span<const T> z, std::span<const T> y, T step, std::span<T> move) {
    for (std::size_t k = 0; k < z.size(); ++k) move[k] = step * (y[k] - 1 / (1 + std::exp(-z[k])));
  }
};

/// log Σ exp z - Σ y z
template <class T>
struct CrossEntropyLoss : OneHotTargets<T> {
  static constexpr LossTraits kTraits{.link = Link::softmax,
                                      .move = Move::gradient,
                                      .default_step = 4,
                                      .curvature = 0.5,
                                      .classifies = true,
                                      .regresses = false};

  static T value(std::span<const T> z, std::span<const T> y) {
    const T largest = *std::max_element(z.begin(), z.end());
    return std::log(sum_terms(z, y, [=](T zk, T /*yk*/) { return std::exp(zk - largest); })) +
           sum_terms(z, y, [=](T zk, T yk) { return yk * (largest - zk); });
  }
  static void descend(std::span<const T> z, std::span<const T> y, T step, std::span<T> move) {
    softmax(z, move);
    for (std::size_t k = 0; k < z.size(); ++k) move[k] = step * (y[k] - move[k]);
  }
};

/// Σ max(0, 1 - y z), with y = ±1
template <class T>
struct HingeLoss {
  static constexpr LossTraits kTraits{.link = Link::identity,
                                      .move = Move::proximal,
                                      .default_step = 2,
                                      .curvature = 0,
                                      .classifies = true,
                                      .regresses = false};

  static void encode(std::int32_t label, T /*smoothing*/, std::span<T> y) {
    std::ranges::fill(y, -1);
    y[label] = 1;
  }
  static T value(std::span<const T> z, std::span<const T> y) {
    return sum_terms(z, y, [](T zk, T yk) { return std::max(1 - yk * zk, T{0}); });
  }
  static void descend(std::span<const T> z, std::span<const T> y, T step, std::span<T> move) {
    for (std::size_t k = 0; k < z.size(); ++k)
      move[k] = y[k] * std::clamp(1 - y[k] * z[k], T{0}, step);
  }
};

template <class T, class Use>
auto with_loss(Loss kind, Use use) {
  switch (kind) {
    case Loss::logistic:
      return use(LogisticLoss<T>{});
    case Loss::cross_entropy:
      return use(CrossEntropyLoss<T>{});
    case Loss::hinge:
      return use(HingeLoss<T>{});
    case Loss::squared:
      break;
  }
  return use(SquaredLoss<T>{});
}

}  // namespace

LossTraits traits_of(Loss loss) {
  return with_loss<double>(loss, [](auto own) { return decltype(own)::kTraits; });
}

bool suits(Loss loss, Task task) {
  return task == Task::regression ? traits_of(loss).regresses : traits_of(loss).classifies;
}

Loss natural_loss(Task task) {
  return task == Task::regression ? Loss::squared : Loss::cross_entropy;
}

template <class T>
void LossFunction<T>::encode(std::int32_t label, std::span<T> y) const {
  with_loss<T>(kind, [&](auto own) { decltype(own)::encode(label, smoothing, y); });
}

template <class T>
T LossFunction<T>::value(std::span<const T> z, std::span<const T> y) const {
  return with_loss<T>(kind, [&](auto own) { return decltype(own)::value(z, y); });
}

template <class T>
void LossFunction<T>::descend(std::span<const T> z, std::span<const T> y, T step,
                              std::span<T> move) const {
  with_loss<T>(kind, [&](auto own) { decltype(own)::descend(z, y, step, move); });
}

template <class T>
double LossFunction<T>::baseline(Task task, std::size_t outputs,
                                 double mean_squared_targets) const {
  if (task == Task::regression)
    return std::max(mean_squared_targets, static_cast<double>(outputs)) / 2;
  std::vector<T> y(outputs);
  encode(0, y);
  return value(std::vector<T>(outputs), y);
}

template struct LossFunction<float>;
template struct LossFunction<double>;

bool has_probabilities(Loss loss) {
  const Link link = traits_of(loss).link;
  return link == Link::softmax || link == Link::sigmoids;
}

void to_log_scores(Loss loss, std::span<double> outputs) {
  if (traits_of(loss).link != Link::sigmoids) return;
  for (double& z : outputs) z = -softplus(-z);
}

void to_probabilities(Loss loss, std::span<double> outputs) {
  to_log_scores(loss, outputs);
  softmax<double>(outputs, outputs);
}

/// The sigmoids' Hessian is diag p (1 - p). That of the softmax, diag p - p pᵀ, is below diag p,
/// and by Gershgorin below twice its own diagonal, which is exact for two classes.
double bound_mean_curvature(Loss loss, double probability, double variance) {
  return has_softmax(loss) ? std::min(probability, 2 * variance) : variance;
}

}  // namespace bcdnet::model
