#pragma once

#include <cmath>
#include <cstdint>
#include <limits>

namespace bcdnet::model {

/// What the training data held in one input, in the user's units.
struct InputRange {
  std::int64_t index = 0;
  double low = 0;
  double high = 0;

  /// Up to the rounding of a float, in which the training data may have been stored. Not for NaN.
  bool holds(double x) const {
    constexpr double kRounding = std::numeric_limits<float>::epsilon() / 2;
    const double most = (high - low) / 1000;  // a narrow range far from 0 was not stored so
    const auto slack = [&](double end) {
      return high > low ? std::fmin(kRounding * std::abs(end), most) : kRounding * std::abs(end);
    };
    return x >= low - slack(low) && x <= high + slack(high);
  }

  /// The unit of a roll-out's errors. A constant's own width would be mere rounding.
  double width() const {
    constexpr double kNarrowest = 1e-4;  // of its values
    const double unit = std::fmax(high - low, kNarrowest * std::abs(high));
    return unit > 0 ? unit : 1;
  }
  /// By more than its width. So is NaN.
  bool is_far_from(double x) const { return !(x >= low - width() && x <= high + width()); }
};

}  // namespace bcdnet::model
