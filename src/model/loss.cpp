#include "model/loss.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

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

}  // namespace

template <class T>
void LossFunction<T>::encode(std::int32_t label, std::span<T> y) const {
  const T wrong = kind == Loss::hinge ? -1 : smoothing / static_cast<T>(y.size());
  std::fill(y.begin(), y.end(), wrong);
  y[label] = kind == Loss::hinge ? 1 : 1 - smoothing + wrong;
}

template <class T>
T LossFunction<T>::value(std::span<const T> z, std::span<const T> y) const {
  const auto sum = [&](auto term) {
    T total = 0;
    for (std::size_t k = 0; k < z.size(); ++k) total += term(z[k], y[k]);
    return total;
  };
  if (kind == Loss::squared) return sum([](T zk, T yk) { return (zk - yk) * (zk - yk); }) / 2;
  if (kind == Loss::logistic) return sum([](T zk, T yk) { return softplus(zk) - yk * zk; });
  if (kind == Loss::hinge) return sum([](T zk, T yk) { return std::max(1 - yk * zk, T{0}); });
  const T largest = *std::max_element(z.begin(), z.end());
  return std::log(sum([=](T zk, T /*yk*/) { return std::exp(zk - largest); })) +
         sum([=](T zk, T yk) { return yk * (largest - zk); });
}

template <class T>
void LossFunction<T>::descend(std::span<const T> z, std::span<const T> y, T step,
                              std::span<T> move) const {
  if (kind == Loss::squared) {
    std::ranges::transform(y, z, move.begin(), std::minus());
    return;
  }
  if (kind == Loss::cross_entropy) softmax(z, move);
  for (std::size_t k = 0; k < z.size(); ++k) {
    if (kind == Loss::logistic) move[k] = step * (y[k] - 1 / (1 + std::exp(-z[k])));
    if (kind == Loss::cross_entropy) move[k] = step * (y[k] - move[k]);
    if (kind == Loss::hinge) move[k] = y[k] * std::clamp(1 - y[k] * z[k], T{0}, step);
  }
}

template struct LossFunction<float>;
template struct LossFunction<double>;

bool has_probabilities(Loss loss) { return loss == Loss::logistic || loss == Loss::cross_entropy; }

void to_log_sigmoids(std::span<double> outputs) {
  for (double& z : outputs) z = -softplus(-z);
}

void to_probabilities(Loss loss, std::span<double> outputs) {
  if (loss == Loss::logistic) to_log_sigmoids(outputs);  // which the softmax normalises
  softmax<double>(outputs, outputs);
}

}  // namespace bcdnet::model
