#include "data/encoding/column_code.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

namespace bcdnet::data {
namespace {

bool nearly_equal(double a, double b) {
  return is_rounding_error(std::abs(a - b), std::max(std::abs(a), std::abs(b)));
}

std::vector<double> distinct_of_sorted(std::vector<double> sorted) {
  sorted.erase(std::unique(sorted.begin(), sorted.end(), nearly_equal), sorted.end());
  return sorted;
}

std::vector<double> clamped_to(Core core, std::span<const double> values) {
  std::vector<double> clamped;
  for (const double x : values) clamped.push_back(std::clamp(x, core.low, core.high));
  return clamped;
}

/// The ends of `bins` bins that hold equally many of the values.
std::vector<double> quantiles_of(std::span<const double> sorted, int bins) {
  std::vector<double> ends;
  for (int i = 0; i <= bins; ++i) ends.push_back(sorted[(sorted.size() - 1) * i / bins]);
  return ends;
}

/// Quantiles; where a few values hold most rows, the spare bins go to the other values.
std::vector<double> bin_ends(const std::vector<double>& sorted, int bins) {
  std::vector<double> values = distinct_of_sorted(sorted);
  if (std::ssize(values) <= bins + 1) return values;
  std::vector<double> ends = distinct_of_sorted(quantiles_of(sorted, bins));
  if (std::ssize(ends) > bins / 2) return ends;
  for (const double end : quantiles_of(values, bins + 1 - static_cast<int>(ends.size())))
    ends.push_back(end);
  std::ranges::sort(ends);
  return distinct_of_sorted(ends);
}

/// The mean and the variance of f over the values.
template <class F>
std::pair<double, double> moments_over(std::span<const double> values, F f) {
  double sum = 0;
  double squares = 0;
  for (const double x : values) {
    const double y = f(x);
    sum += y;
    squares += y * y;
  }
  const auto count = static_cast<double>(values.size());
  return {sum / count, std::max(squares / count - sum * sum / count / count, 0.0)};
}

void add_knots(const std::vector<double>& sorted, int most_ramps, ColumnCode& code) {
  const auto scaled = [&](double x) { return (x - code.centre) / code.unit; };
  // The model measures from a centre that is a float, and a float must resolve each bin from there.
  const double centre_error = std::abs(scaled(static_cast<float>(code.centre)));
  for (const double end : bin_ends(sorted, most_ramps)) {
    const double knot = scaled(end);
    const double narrowest = 1e-4 * (std::abs(knot) + centre_error) + 1e-12;
    if (code.knots.empty() || knot - code.knots.back() > narrowest) code.knots.push_back(knot);
  }
  if (code.knots.size() < 3) code.knots.clear();
}

}  // namespace

bool is_rounding_error(double spread, double magnitude) { return spread <= 1e-12 * magnitude; }

Core core_of(const ColumnSample& column) {
  const auto trimmed = [](std::span<const double> sorted) {
    const std::size_t count = sorted.size();
    const std::size_t tail = std::max<std::size_t>(count / 200, count >= 50 ? 2 : count >= 10);
    return Core{sorted[tail], sorted[count - 1 - tail]};
  };
  const Core core = trimmed(column.sorted);
  if (!nearly_equal(core.low, core.high)) return core;

  // One value fills nearly all rows, so the others set the range.
  std::vector<double> others;
  std::ranges::copy_if(column.sorted, std::back_inserter(others),
                       [&](double x) { return !nearly_equal(x, core.low); });
  const Core rest = others.empty() ? Core{column.least, column.greatest} : trimmed(others);
  return {std::min(core.low, rest.low), std::max(core.low, rest.high)};
}

ColumnCode fit_column_code(const ColumnSample& column, int most_ramps) {
  const Core core = core_of(column);
  const std::vector<double> sorted = clamped_to(core, column.sorted);
  ColumnCode code;
  code.centre = sorted[sorted.size() / 2];
  if (nearly_equal(core.low, core.high)) return code;

  const double range = core.high - core.low;
  const double variance =
      moments_over(sorted, [&](double x) { return (x - code.centre) / range; }).second;
  const bool two_valued = distinct_of_sorted(sorted).size() <= 2;
  // By its deviation, a rare indicator would drown the other columns in the rows that have it.
  const double unit_in_ranges = two_valued ? 1 : std::max(std::sqrt(variance), 1.0 / 16);
  code.unit = unit_in_ranges * range;
  const double margin = two_valued ? 0 : range / 2;
  code.low = (core.low - margin - code.centre) / code.unit;
  code.high = (core.high + margin - code.centre) / code.unit;
  if (most_ramps > 1) add_knots(sorted, most_ramps, code);
  measure_column_code(sorted, most_ramps, code);
  return code;
}

void measure_column_code(std::span<const double> sorted, int most_ramps, ColumnCode& code) {
  const auto scaled = [&](double x) { return (x - code.centre) / code.unit; };
  std::tie(code.mean, code.variance) =
      moments_over(sorted, [&](double x) { return std::clamp(scaled(x), code.low, code.high); });
  // Together, a full set of ramps then varies about as much as the clipped term.
  code.ramp_gain = 2.5 / std::sqrt(std::max(most_ramps, 1));
  code.ramp_means.clear();
  for (std::size_t i = 0; i + 1 < code.knots.size(); ++i) {
    double sum = 0;
    double squares = 0;
    auto x = std::ranges::upper_bound(sorted, code.knots[i], {}, scaled);
    for (; x != sorted.end() && scaled(*x) < code.knots[i + 1]; ++x) {
      const double ramp = (scaled(*x) - code.knots[i]) / (code.knots[i + 1] - code.knots[i]);
      sum += ramp;
      squares += ramp * ramp;
    }
    const auto count = static_cast<double>(sorted.size());
    const auto ones = static_cast<double>(sorted.end() - x);
    const double mean = code.ramp_means.emplace_back((sum + ones) / count);
    const double variance = std::max((squares + ones) / count - mean * mean, 0.0);
    code.ramp_variance += code.ramp_gain * code.ramp_gain * variance;
  }
}

}  // namespace bcdnet::data
