#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace bcdnet::model {

/// How a network sees a column that is never negative: as log(x + offset), or as a power of that
/// sum. The offset is 0, unless the training data held zeros.
struct Logarithm {
  static constexpr double kLeastPower = 1.0 / 64;

  std::int64_t index = 0;  // among the inputs, or among the targets
  double offset = 0;
  double power = 0;  // 0 for the logarithm; or 1, 1/2, 1/4 and so on, which square roots give fast
  double slack = 0;  // of --positive: a solver's rounding may leave a value so far below zero

  bool operator==(const Logarithm&) const = default;

  bool is_declared_positive() const { return slack > 0; }
  bool takes_zero() const { return offset > 0 || power > 0; }
  bool takes(double x) const { return x > 0 || (x >= -slack && takes_zero()); }

  double of(double x) const {
    x = (x < 0 && x >= -slack ? 0 : x) + offset;
    if (power == 0) return std::log(x);
    for (int root = 1; root * power < 1; root *= 2) x = std::sqrt(x);
    return x;
  }
  double inverse(double z) const { return std::max(unshifted(z) - offset, 0.0); }

  double slope(double x) const {
    const double sum = std::max(x, 0.0) + offset;
    return power == 0 ? 1 / sum : power == 1 ? 1 : power * of(x) / sum;
  }
  /// The slope of the inverse, as if that were not cut off at zero.
  double growth(double z) const {
    return power == 0 ? std::exp(z) : power == 1 ? 1 : z > 0 ? unshifted(z) / (power * z) : 0;
  }
  double inverse_slope(double z) const { return inverse(z) > 0 ? growth(z) : 0; }

  /// Follows "but" in a message about a value that it does not take.
  const char* demand() const {
    if (is_declared_positive()) return "--positive says that it is never negative";
    return offset > 0 ? "the model takes its logarithm, so it must be 0 or more"
                      : "the model takes its logarithm, so it must be more than 0";
  }

 private:
  double unshifted(double z) const {
    if (power == 0) return std::exp(z);
    z = std::max(z, 0.0);
    for (int root = 1; root * power < 1; root *= 2) z *= z;
    return z;
  }
};

}  // namespace bcdnet::model
