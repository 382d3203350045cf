#pragma once

#include <limits>

#include "bcdnet/options.hpp"

namespace bcdnet::model {

constexpr bool is_smooth(Activation activation) { return activation >= Activation::tanh; }

/// Every other activation is an affine map followed by the projection onto an interval:
/// h(z) = clamp(slope z + offset, low, high).
template <class T>
struct ClampedAffine {
  T slope = 1;
  T offset = 0;
  T low = -std::numeric_limits<T>::infinity();
  T high = std::numeric_limits<T>::infinity();

  T project(T x) const { return x < low ? low : (x > high ? high : x); }
};

template <class T>
constexpr ClampedAffine<T> clamped_affine(Activation activation) {
  if (activation == Activation::relu) return {.low = 0};
  if (activation == Activation::hard_tanh) return {.low = -1, .high = 1};
  return {.slope = 0.25, .offset = 0.5, .low = 0, .high = 1};
}

}  // namespace bcdnet::model
