#pragma once

#include <string>
#include <vector>

namespace bcdnet::report {

enum class AxisScale {
  linear,
  from_zero,
  whole_numbers,
  doubling,     // logarithmic, with ticks at powers of two
  log_if_wide,  // logarithmic if the values are positive and span more than a decade
  log_if_positive,
};

/// Covers a set of values, with round ticks.
class Axis {
 public:
  /// The values must be finite, and positive for `doubling`.
  Axis(const std::vector<double>& values, AxisScale scale);

  /// From 0 at the low end to 1 at the high end.
  double position(double value) const;
  const std::vector<double>& ticks() const { return ticks_; }
  std::string label(double tick) const;

 private:
  void place_linear_ticks(double least_step);
  void place_log_ticks(double base);

  bool logarithmic_ = false;
  double low_ = 0;
  double high_ = 1;
  int digits_ = 4;
  std::vector<double> ticks_;
};

}  // namespace bcdnet::report
