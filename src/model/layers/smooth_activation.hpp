// The smooth activations, written so that a compiler can vectorise a loop over them, which it
// cannot do with the standard library's functions.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numbers>
#include <type_traits>

#include "bcdnet/options.hpp"

namespace bcdnet::model {

/// exp x = power (1 + excess).
template <class T>
struct ExpParts {
  T power;
  T excess;
};

/// exp x = 2ⁿ exp r with |r| ≤ ½ log 2, where a Taylor series is exact to rounding. It saturates
/// just short of overflow and of underflow.
template <class T>
inline ExpParts<T> exp_parts(T x) {
  constexpr bool kSingle = std::is_same_v<T, float>;
  using Bits = std::conditional_t<kSingle, std::uint32_t, std::uint64_t>;
  constexpr int kFractionBits = std::numeric_limits<T>::digits - 1;
  constexpr int kTerms = kSingle ? 8 : 14;
  constexpr auto kInverseFactorials = [] {
    std::array<T, kTerms> terms{1};
    for (int i = 1; i < kTerms; ++i) terms[i] = terms[i - 1] / static_cast<T>(i);
    return terms;
  }();
  constexpr T kLargest = kSingle ? 80 : 700;
  constexpr T kRounder = 3 * static_cast<T>(Bits{1} << (kFractionBits - 1));  // sums become whole
  constexpr T kLog2Head = 0.693359375;  // has so few bits that its multiples are exact
  constexpr auto kLog2Tail = static_cast<T>(-2.1219444005469058277e-4);

  x = x < -kLargest ? -kLargest : (x > kLargest ? kLargest : x);
  const T shifted = x * std::numbers::log2e_v<T> + kRounder;
  const T n = shifted - kRounder;
  const T r = x - n * kLog2Head - n * kLog2Tail;
  T series = kInverseFactorials[kTerms - 1];
#pragma GCC unroll 16
  for (int i = kTerms - 2; i >= 1; --i) series = series * r + kInverseFactorials[i];
  return {
      std::bit_cast<T>((std::bit_cast<Bits>(shifted) << kFractionBits) + std::bit_cast<Bits>(T{1})),
      series * r};
}

template <class T>
inline T saturating_exp(T x) {
  const ExpParts<T> parts = exp_parts(x);
  return (parts.excess + 1) * parts.power;
}

template <class T>
struct ValueAndSlope {
  T value;
  T slope;
};

/// From exp 2z - 1, whose terms never cancel: a deep network may work with tiny values, and scale
/// them up at its end.
template <class T>
inline ValueAndSlope<T> tanh_at(T z) {
  const ExpParts<T> parts = exp_parts(2 * z);
  const T rise = parts.power * parts.excess + (parts.power - 1);
  const T t = rise / (rise + 2);
  return {t, 1 - t * t};
}

template <class T>
inline ValueAndSlope<T> silu_at(T z) {
  const T sigmoid = 1 / (1 + saturating_exp(-z));
  return {z * sigmoid, sigmoid * (1 + z * (1 - sigmoid))};
}

/// The standard normal density at a size of at least 0, to a float's rounding of its peak. It takes
/// half the instructions of `saturating_exp`, and GELU is a tenth of a narrow network's step.
inline float normal_density(float size) {
  constexpr float kFarthest = 12.5F;  // beyond it, products with the density would underflow
  constexpr float kLog2OfPeak = -1.32574806F;
  constexpr float kRounder = 3 << 22;  // sums become whole
  // The polynomial of least relative error for 2ʳ on [-½, ½].
  constexpr std::array kPower{1.00000007F,   0.693146967F,   0.240221197F,
                              0.0555071327F, 0.00967554133F, 0.00132764715F};
  // Positive floats are ordered as their bits are, and a compiler vectorises this minimum better.
  size = std::bit_cast<float>(
      std::min(std::bit_cast<std::int32_t>(size), std::bit_cast<std::int32_t>(kFarthest)));
  const float exponent = size * size * (-std::numbers::log2e_v<float> / 2) + kLog2OfPeak;
  const float shifted = exponent + kRounder;
  const float r = exponent - (shifted - kRounder);
  const float power =
      kPower[0] +
      r * (kPower[1] + r * (kPower[2] + r * (kPower[3] + r * (kPower[4] + r * kPower[5]))));
  return std::bit_cast<float>(std::bit_cast<std::uint32_t>(power) +
                              (std::bit_cast<std::uint32_t>(shifted) << 23U));
}

/// z Φ(z). In float, Φ is formula 26.2.17 of Abramowitz and Stegun, which errs by under 1e-7.
template <class T>
inline ValueAndSlope<T> gelu_at(T z) {
  T density = 0;
  T cumulative = 0;
  if constexpr (std::is_same_v<T, float>) {
    density = normal_density(std::abs(z));
    const T t = 1 / (1 + 0.2316419F * std::abs(z));
    const T tail =
        density * t *
        (0.319381530F +
         t * (-0.356563782F + t * (1.781477937F + t * (-1.821255978F + t * 1.330274429F))));
    cumulative = z > 0 ? 1 - tail : tail;
  } else {
    density =
        saturating_exp(-z * z / 2) * (std::numbers::inv_sqrtpi_v<T> / std::numbers::sqrt2_v<T>);
    cumulative = std::erfc(-z / std::numbers::sqrt2) / 2;
  }
  return {z * cumulative, cumulative + z * density};
}

/// Replaces `count` pre-activations by their values, and writes the slopes unless that is null.
template <class T>
inline void apply_smooth(Activation activation, T* z, T* slopes, std::int64_t count) {
  // Each value is a long chain of dependent steps, so AVX2 needs two vectors under way at a time.
  [[maybe_unused]] constexpr int kAtOnce = 64 / sizeof(T);
  const auto apply = [=](auto at) {
    if (slopes == nullptr) {
#pragma omp simd simdlen(kAtOnce)
      for (std::int64_t j = 0; j < count; ++j) z[j] = at(z[j]).value;
      return;
    }
#pragma omp simd simdlen(kAtOnce)
    for (std::int64_t j = 0; j < count; ++j) {
      const ValueAndSlope<T> h = at(z[j]);
      z[j] = h.value;
      slopes[j] = h.slope;
    }
  };
  if (activation == Activation::tanh) apply([](T x) { return tanh_at(x); });
  if (activation == Activation::gelu) apply([](T x) { return gelu_at(x); });
  if (activation == Activation::silu) apply([](T x) { return silu_at(x); });
}

}  // namespace bcdnet::model
