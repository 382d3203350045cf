// How one numeric column becomes bounded inputs. docs/defaults.md says why.
#pragma once

#include <span>
#include <vector>

namespace bcdnet::data {

/// With z = (x - centre) / unit, the inputs are clamp(z, low, high) and, for each bin between two
/// knots, the ramp gain (clamp((z - knot_i) / (knot_{i+1} - knot_i), 0, 1) - mean_i).
struct ColumnCode {
  double centre = 0;
  double unit = 1;
  double low = 0;
  double high = 0;  // equal to `low` if the column is constant
  double mean = 0;  // of clamp(z, low, high)
  double variance = 0;

  std::vector<double> knots;  // ascending; none, or at least three
  std::vector<double> ramp_means;
  double ramp_gain = 0;
  double ramp_variance = 0;  // of all the ramps together

  int ramps() const { return static_cast<int>(ramp_means.size()); }
  void drop_ramps() {
    knots.clear();
    ramp_means.clear();
    ramp_variance = 0;
  }
};

struct ColumnSample {
  std::span<const double> sorted;  // not empty
  double least = 0;                // of the whole column, whose rare values a sample may miss
  double greatest = 0;
};

/// Whether values this far apart, at this distance from zero, differ only by rounding.
bool is_rounding_error(double spread, double magnitude);

/// The range that holds all but the few outermost values on either side.
struct Core {
  double low = 0;
  double high = 0;
};
Core core_of(const ColumnSample& column);

ColumnCode fit_column_code(const ColumnSample& column, int most_ramps);

/// Sets the means, variances and gain of a code whose limits and knots are given.
void measure_column_code(std::span<const double> sorted, int most_ramps, ColumnCode& code);

}  // namespace bcdnet::data
