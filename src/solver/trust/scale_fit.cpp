#include "solver/trust/scale_fit.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/loops.hpp"
#include "linalg/products.hpp"

namespace bcdnet::solver {
namespace {

/// Ramps between the quartiles of one column. The outermost values are left flat.
std::vector<model::ScaleRamp> quartile_ramps(View<const double> values, Index column) {
  constexpr double kLeastRise = 1e-5;  // relative: less may be a float's rounding
  std::vector<double> sorted(values.rows);
  for (Index i = 0; i < values.rows; ++i) sorted[i] = values[i][column];
  std::ranges::sort(sorted);
  const auto percentile = [&](Index percent) {
    return sorted[((values.rows - 1) * percent + 50) / 100];
  };
  std::vector<model::ScaleRamp> ramps;
  double low = percentile(1);
  for (const Index percent : {25, 50, 75, 99}) {
    const double high = percentile(percent);
    if (high - low <= kLeastRise * std::abs(high)) continue;
    ramps.push_back({column, low, high});
    low = high;
  }
  return ramps;
}

/// Subtracts each column's mean, and returns the means.
std::vector<double> centre_columns(View<double> matrix) {
  std::vector<double> means(matrix.cols);
  for (Index i = 0; i < matrix.rows; ++i)
    linalg::add_scaled(1 / static_cast<double>(matrix.rows), matrix[i], means.data(), matrix.cols);
  for (Index i = 0; i < matrix.rows; ++i)
    linalg::add_scaled(-1.0, means.data(), matrix[i], matrix.cols);
  return means;
}

/// Keeps, for each profile, the ridge with the least leave-one-out error.
class RidgeSearch {
 public:
  /// Both are centred.
  RidgeSearch(View<const double> heights, View<const double> targets, ScaleFit& fit)
      : heights_(heights),
        targets_(targets),
        fit_(fit),
        gram_(heights.cols, heights.cols),
        least_errors_(targets.cols) {
    linalg::add_gram<double>(heights, gram_.view());
    for (Index i = 0; i < targets.rows; ++i) {  // a constant scale is the one to beat
      for (Index p = 0; p < targets.cols; ++p) least_errors_[p] += targets[i][p] * targets[i][p];
    }
  }

  void attempt(double ridge) {
    Matrix<double> factor(heights_.cols, heights_.cols);
    linalg::copy(gram_.view(), factor.view());
    for (Index r = 0; r < heights_.cols; ++r) factor[r][r] += ridge;
    if (!linalg::factor_cholesky(factor.view())) return;
    Matrix<double> influence(heights_.rows, heights_.cols);  // of each sample on the weights
    linalg::copy(heights_, influence.view());
    linalg::solve_cholesky<double>(factor.view(), influence.view());
    for (Index p = 0; p < targets_.cols; ++p) attempt_profile(influence.view(), p);
  }

 private:
  void attempt_profile(View<const double> influence, Index p) {
    const Index ramps = heights_.cols;
    model::ErrorProfile profile;
    profile.weights.resize(ramps);
    for (Index i = 0; i < heights_.rows; ++i)
      linalg::add_scaled(targets_[i][p], influence[i], profile.weights.data(), ramps);
    std::vector<double> left_out(heights_.rows);
    double squares = 0;
    for (Index i = 0; i < heights_.rows; ++i) {
      const double fitted = linalg::dot(heights_[i], profile.weights.data(), ramps);
      const double error =
          (targets_[i][p] - fitted) / (1 - linalg::dot(heights_[i], influence[i], ramps));
      squares += error * error;
      left_out[i] = targets_[i][p] - error;
      profile.least = std::min(profile.least, fitted);
      profile.most = std::max(profile.most, fitted);
    }
    if (!(squares < least_errors_[p])) return;
    least_errors_[p] = squares;
    for (Index i = 0; i < heights_.rows; ++i)
      fit_.left_out[i][p] = std::exp(std::clamp(left_out[i], profile.least, profile.most));
    fit_.profiles[p] = std::move(profile);
  }

  View<const double> heights_, targets_;
  ScaleFit& fit_;
  Matrix<double> gram_;
  std::vector<double> least_errors_;
};

}  // namespace

ScaleFit fit_scales(std::span<const std::int64_t> variables, View<const double> values,
                    View<const double> log_errors) {
  ScaleFit fit{{}, {}, Matrix<double>(values.rows, log_errors.cols)};
  for (Index column = 0; column < values.cols; ++column)
    std::ranges::copy(quartile_ramps(values, column), std::back_inserter(fit.ramps));
  const Index ramps = std::ssize(fit.ramps);
  fit.profiles.resize(log_errors.cols);
  for (model::ErrorProfile& profile : fit.profiles) profile.weights.resize(ramps);
  std::fill_n(fit.left_out[0], values.rows * log_errors.cols, 1);
  if (ramps == 0) return fit;

  Matrix<double> heights(values.rows, ramps), targets(values.rows, log_errors.cols);
  for (Index i = 0; i < values.rows; ++i) {
    for (Index r = 0; r < ramps; ++r)
      heights[i][r] = fit.ramps[r].at(values[i][fit.ramps[r].variable]);
  }
  linalg::copy(log_errors, targets.view());
  centre_columns(targets.view());
  const std::vector<double> means = centre_columns(heights.view());
  RidgeSearch search(heights.view(), targets.view(), fit);
  for (const double ridge : {1024, 256, 64, 16, 4, 1}) search.attempt(ridge);

  for (model::ErrorProfile& profile : fit.profiles)
    profile.bias = -linalg::dot(means.data(), profile.weights.data(), ramps);
  for (model::ScaleRamp& ramp : fit.ramps) ramp.variable = variables[ramp.variable];
  return fit;
}

}  // namespace bcdnet::solver
