// When floats are too coarse for a column whose values are large beside their spread.
#pragma once

#include <cmath>
#include <limits>

namespace bcdnet::model {

/// The most by which a float errs at `size`, as a share of `spread`.
inline double float_rounding(double size, double spread) {
  return std::abs(size) * (std::numeric_limits<float>::epsilon() / 2) / spread;
}

/// Whether a model of such a target must be held in doubles, even if it was trained in floats.
inline bool target_needs_doubles(double origin, double unit) {
  constexpr double kHarmless = 1e-5;  // the closest fits in floats err by about this much
  return float_rounding(origin, unit) > kHarmless;
}

}  // namespace bcdnet::model
