#include "report/html/axis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace bcdnet::report {

Axis::Axis(const std::vector<double>& values, AxisScale scale) {
  constexpr double kLargest = 1e300;  // leaves room for the margins
  if (!values.empty()) {
    low_ = std::clamp(*std::min_element(values.begin(), values.end()), -kLargest, kLargest);
    high_ = std::clamp(*std::max_element(values.begin(), values.end()), -kLargest, kLargest);
  }
  if (scale == AxisScale::from_zero) low_ = std::min(low_, 0.0);
  logarithmic_ =
      low_ > 1 / kLargest && (scale == AxisScale::doubling || scale == AxisScale::log_if_positive ||
                              (scale == AxisScale::log_if_wide && high_ > 20 * low_));
  if (logarithmic_) {
    place_log_ticks(scale == AxisScale::doubling ? 2 : 10);
  } else {
    place_linear_ticks(scale == AxisScale::whole_numbers ? 1 : 0);
  }
}

void Axis::place_linear_ticks(double least_step) {
  const double size = std::max(std::abs(low_), std::abs(high_));
  if (high_ - low_ <= std::max(1e-12 * size, 1e-300)) {
    const double margin = size > 1e-290 ? std::max(size / 20, least_step) : 1;
    low_ -= low_ == 0 ? 0 : margin;
    high_ += margin;
  }
  const double rough = (high_ - low_) / 6;
  const double decade = std::pow(10.0, std::floor(std::log10(rough)));
  double step = 10 * decade;
  for (const double multiple : {5, 2, 1}) {
    if (multiple * decade >= rough) step = multiple * decade;
  }
  step = std::max(step, least_step);
  const auto first = std::llround(std::floor(low_ / step + 1e-9));
  const auto last = std::max(first + 1, std::llround(std::ceil(high_ / step - 1e-9)));
  for (auto i = first; i <= last; ++i) ticks_.push_back(static_cast<double>(i) * step);
  low_ = ticks_.front();
  high_ = ticks_.back();
  digits_ = std::max(5, 2 + static_cast<int>(std::log10(std::max(size / step, 1.0))));
}

void Axis::place_log_ticks(double base) {
  const double first = std::floor(std::log(low_) / std::log(base) + 1e-9);
  const double last = std::max(first + 1, std::ceil(std::log(high_) / std::log(base) - 1e-9));
  const int powers = static_cast<int>(last - first);
  for (int i = 0; i <= powers; i += powers / 9 + 1) ticks_.push_back(std::pow(base, first + i));
  low_ = ticks_.front();
  high_ = std::pow(base, last);
  digits_ = 6;
}

double Axis::position(double value) const {
  if (logarithmic_) return (std::log(value) - std::log(low_)) / (std::log(high_) - std::log(low_));
  return (value - low_) / (high_ - low_);
}

std::string Axis::label(double tick) const { return fmt::format("{:.{}g}", tick, digits_); }

}  // namespace bcdnet::report
