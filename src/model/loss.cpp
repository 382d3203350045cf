#include "model/loss.hpp"

#include <algorithm>
#include <cmath>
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

template <class T, class Term>
T sum_known(std::span<const T> z, std::span<const T> y, Term term) {
  return sum_terms(z, y, [=](T zk, T yk) { return std::isnan(yk) ? T{0} : term(zk, yk); });
}

template <class T, class Term>
void move_known(std::span<const T> z, std::span<const T> y, std::span<T> move, Term term) {
  for (std::size_t k = 0; k < z.size(); ++k) move[k] = std::isnan(y[k]) ? T{0} : term(z[k], y[k]);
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
    return sum_known(z, y, [](T zk, T yk) { return (zk - yk) * (zk - yk); }) / 2;
  }
  static void descend(std::span<const T> z, std::span<const T> y, T /*step*/, std::span<T> move) {
    move_known(z, y, move, [](T zk, T yk) { return yk - zk; });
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
                                      .regresses = false,
                                      .is_measured = true};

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
                                      .regresses = false,
                                      .is_measured = true};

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

/// Σ exp z - y + y (log y - z), which is half the deviance
template <class T>
struct PoissonLoss : OneHotTargets<T> {
  static constexpr LossTraits kTraits{.link = Link::exponential,
                                      .move = Move::gradient,
                                      .default_step = 1,
                                      .curvature = INFINITY,
                                      .classifies = false,
                                      .regresses = true,
                                      .is_measured = true,
                                      .degree = 1,
                                      .score_name = "deviance",
                                      .score_factor = 2};

  static T value(std::span<const T> z, std::span<const T> y) {
    return sum_known(z, y, [](T zk, T yk) {
      return std::exp(zk) - yk + (yk > 0 ? yk * (std::log(yk) - zk) : T{0});
    });
  }
  static void descend(std::span<const T> z, std::span<const T> y, T step, std::span<T> move) {
    constexpr T kLargest = 30;  // a run that is beyond it must stay finite to be taken back
    move_known(z, y, move,
               [=](T zk, T yk) { return step * (yk - std::exp(std::min(zk, +kLargest))); });
  }
};

/// Σ ½ r² where |r| < 1, and |r| - ½ elsewhere, with r = y - z. The targets' unit is the threshold.
template <class T>
struct HuberLoss : OneHotTargets<T> {
  static constexpr LossTraits kTraits{.link = Link::identity,
                                      .move = Move::gradient,
                                      .default_step = 1,
                                      .curvature = 1,
                                      .classifies = false,
                                      .regresses = true,
                                      .score_name = "huber"};

  static T value(std::span<const T> z, std::span<const T> y) {
    return sum_known(z, y, [](T zk, T yk) {
      const T inner = std::clamp(yk - zk, T{-1}, T{1});
      return inner * (yk - zk - inner / 2);
    });
  }
  static void descend(std::span<const T> z, std::span<const T> y, T step, std::span<T> move) {
    move_known(z, y, move, [=](T zk, T yk) { return step * std::clamp(yk - zk, T{-1}, T{1}); });
  }
};

/// Σ max(level r, (level - 1) r), with r = y - z
template <class T>
struct QuantileLoss : OneHotTargets<T> {
  static constexpr LossTraits kTraits{.link = Link::identity,
                                      .move = Move::gradient,
                                      .default_step = 1,
                                      .curvature = INFINITY,
                                      .classifies = false,
                                      .regresses = true,
                                      .is_measured = true,
                                      .degree = 1,
                                      .score_name = "pinball"};
  T level;

  T slope(T z, T y) const { return y < z ? level - 1 : y > z ? level : T{0}; }
  T value(std::span<const T> z, std::span<const T> y) const {
    return sum_known(z, y, [this](T zk, T yk) { return slope(zk, yk) * (yk - zk); });
  }
  void descend(std::span<const T> z, std::span<const T> y, T step, std::span<T> move) const {
    move_known(z, y, move, [this, step](T zk, T yk) { return step * slope(zk, yk); });
  }
};

template <class T, class Use>
auto with_loss(const LossFunction<T>& loss, Use use) {
  switch (loss.kind) {
    case Loss::poisson:
      return use(PoissonLoss<T>{});
    case Loss::huber:
      return use(HuberLoss<T>{});
    case Loss::quantile:
      return use(QuantileLoss<T>{{}, loss.level});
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
  return with_loss(LossFunction<double>{loss}, [](auto own) { return decltype(own)::kTraits; });
}

bool suits(Loss loss, Task task) {
  return task == Task::regression ? traits_of(loss).regresses : traits_of(loss).classifies;
}

Loss natural_loss(Task task) {
  return task == Task::regression ? Loss::squared : Loss::cross_entropy;
}

template <class T>
void LossFunction<T>::encode(std::int32_t label, std::span<T> y) const {
  with_loss(*this, [&](auto own) { own.encode(label, smoothing, y); });
}

template <class T>
T LossFunction<T>::value(std::span<const T> z, std::span<const T> y) const {
  return with_loss(*this, [&](auto own) { return own.value(z, y); });
}

template <class T>
void LossFunction<T>::descend(std::span<const T> z, std::span<const T> y, T step,
                              std::span<T> move) const {
  with_loss(*this, [&](auto own) { own.descend(z, y, step, move); });
}

/// Poisson's curvature is exp z, which is to reach y; the rms lets the largest counts weigh more.
/// A quantile's is the residuals' density at 0, which goes with one over their geometric mean.
template <class T>
double LossFunction<T>::curvature_term(double z, double y) const {
  constexpr double kTie = 0.01;
  if (kind == Loss::quantile) return std::log(std::abs(y - z) + kTie);
  return std::pow(std::max(std::exp(z), y), 2);
}

template <class T>
double LossFunction<T>::curvature_from(double mean_term) const {
  constexpr double kDensity = 0.3;  // half a step is then about Newton's, for Gaussian residuals
  if (kind != Loss::quantile) return std::sqrt(mean_term);
  return kDensity * std::sqrt(level * (1 - level)) / std::exp(mean_term);
}

template <class T>
std::optional<double> LossFunction<T>::centre_level() const {
  if (kind == Loss::quantile) return level;
  return kind == Loss::huber ? std::optional(0.5) : std::nullopt;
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
