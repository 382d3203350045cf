#include "solver/trust/intervals.hpp"

#include <algorithm>
#include <cmath>

#include "solver/trust/scale_fit.hpp"

namespace bcdnet::solver {
namespace {

/// 0 over 0 is 0, for an output without any error.
double ratio_or_zero(double above, double below) { return below > 0 ? above / below : 0; }

template <class Value>
double mean_over(Index samples, Value value) {
  double sum = 0;
  for (Index i = 0; i < samples; ++i) sum += value(i);
  return sum / static_cast<double>(samples);
}

double column_mean(View<const double> matrix, Index column) {
  return mean_over(matrix.rows, [&](Index i) { return matrix[i][column]; });
}

/// [samples, profiles]. Outputs that share a profile are averaged.
Matrix<double> log_errors_of(View<const double> errors, Index profiles) {
  constexpr double kFloor = 0.2;  // of the mean: an error near 0 is luck, not a small scale
  Matrix<double> logs(errors.rows, profiles);
  const double share = static_cast<double>(profiles) / static_cast<double>(errors.cols);
  for (Index k = 0; k < errors.cols; ++k) {
    const double mean = column_mean(errors, k);
    for (Index i = 0; i < errors.rows; ++i)
      logs[i][k % profiles] += share * std::log(ratio_or_zero(errors[i][k], mean) + kFloor);
  }
  return logs;
}

/// From one output's held-out errors to those that the final model will make on new samples.
struct Transfer {
  Transfer(const HeldOutErrors& errors, Index k) {
    const double unseen = column_mean(errors.unseen, k);
    const double seen = std::min(ratio_or_zero(column_mean(errors.seen, k), unseen), 1.0);
    const double deviation = ratio_or_zero(column_mean(errors.deviations, k), unseen);
    members_share = deviation * deviation / (1 + deviation * deviation);
    // What the model errs by even on its own samples stays. The excess over that falls with the
    // number of samples, and the mean over K folds cancels 1 - 1 / K of the members' share of it.
    const double f = errors.trained_share;
    error = std::sqrt(std::lerp(seen * seen, 1.0, f * (1 - f * members_share)));
    // Members disagree more on new samples, by about as much as they err more there.
    constexpr double kMostGrowth = 10;
    deviation_growth = error / std::max(seen, error / kMostGrowth);
  }

  double members_share;  // of the squared error
  double error;          // over the held-out one
  double deviation_growth;
};

/// An error over its scale.
struct ScaledError {
  double multiple;
  double weight;
  Index sample;
};

/// Sets output k's factors, and adds its errors to `scaled`, where their mean is 1.
void scale_output(const HeldOutErrors& errors, const ScaleFit& fit, Index k,
                  model::Calibration& calibration, std::vector<ScaledError>& scaled) {
  const Index samples = errors.unseen.rows;
  const Index profile = k % fit.left_out.cols();
  const Transfer transfer(errors, k);
  const double by_fit = (1 - transfer.members_share) / column_mean(fit.left_out.view(), profile);
  const double by_deviation =
      ratio_or_zero(transfer.members_share, column_mean(errors.deviations, k));
  const auto over_scale = [&](Index i) {
    return errors.unseen[i][k] /
           (by_fit * fit.left_out[i][profile] + by_deviation * errors.deviations[i][k]);
  };
  const double unit = mean_over(samples, over_scale);
  const bool errs = unit > 0 && std::isfinite(unit);
  calibration.by_fit.push_back(errs ? unit * transfer.error * by_fit : 0);
  calibration.by_deviation.push_back(
      errs ? unit * transfer.error * by_deviation / transfer.deviation_growth : 0);
  for (Index i = 0; errs && i < samples; ++i)
    scaled.push_back({over_scale(i) / unit, errors.weights[i][0], i});
}

/// Conformal quantiles: of n samples, the r-th smallest error bounds a share r / (n + 1) of new
/// ones. `sorted` ascends. The levels lie closer together towards the tail.
void set_quantiles(std::span<const ScaledError> sorted, Index samples,
                   model::ErrorProfile& profile) {
  const auto n = static_cast<double>(samples);
  double total = 0;
  for (const ScaledError& error : sorted) total += error.weight;
  profile.levels = profile.multiples = {0};
  auto next = sorted.begin();
  double below = 0;  // the weight before `next`
  for (Index rank = 1; rank <= samples;
       rank += std::clamp<Index>((samples - rank) / 8, 1, samples / 25 + 1)) {
    const double wanted = total * (static_cast<double>(rank) - 1e-6) / n;
    for (; sorted.end() - next > 1 && below + next->weight < wanted; ++next) below += next->weight;
    profile.levels.push_back(static_cast<double>(rank) / (n + 1));
    profile.multiples.push_back(sorted.empty() ? 0 : next->multiple);
  }
}

/// What the quantiles of the even samples cover of the odd ones, over all profiles.
std::vector<double> check_coverage(const std::vector<std::vector<ScaledError>>& by_profile,
                                   Index samples) {
  std::vector<double> covered(model::kCheckedLevels.size());
  double total = 0;
  model::ErrorProfile half;
  for (std::vector<ScaledError> sorted : by_profile) {
    const auto first_odd = std::stable_partition(
        sorted.begin(), sorted.end(), [](const ScaledError& e) { return e.sample % 2 == 0; });
    const std::span<const ScaledError> odd(first_odd, sorted.end());
    set_quantiles({sorted.begin(), first_odd}, (samples + 1) / 2, half);
    for (const ScaledError& error : odd) total += error.weight;
    for (std::size_t l = 0; l < covered.size(); ++l) {
      const double multiple = half.multiple_at(model::kCheckedLevels[l]);
      for (const ScaledError& error : odd)
        covered[l] += error.multiple <= multiple ? error.weight : 0;
    }
  }
  if (total == 0) return {};
  covered.resize(std::ranges::upper_bound(model::kCheckedLevels, half.levels.back()) -
                 model::kCheckedLevels.begin());
  for (double& share : covered) share /= total;
  return covered;
}

}  // namespace

model::Calibration calibrate_intervals(const HeldOutErrors& errors) {
  const Index samples = errors.unseen.rows;
  const Index outputs = errors.unseen.cols;
  const Index profiles = outputs <= Index{model::Calibration::kMostProfiles} ? outputs : 1;
  ScaleFit fit =
      fit_scales(errors.variables, errors.values, log_errors_of(errors.unseen, profiles).view());

  model::Calibration calibration;
  calibration.samples = samples;
  std::vector<std::vector<ScaledError>> scaled(profiles);
  for (Index k = 0; k < outputs; ++k)
    scale_output(errors, fit, k, calibration, scaled[k % profiles]);
  for (Index p = 0; p < profiles; ++p) {
    std::ranges::sort(scaled[p], {}, &ScaledError::multiple);
    set_quantiles(scaled[p], samples, fit.profiles[p]);
  }
  calibration.checked_coverage = check_coverage(scaled, samples);
  calibration.ramps = std::move(fit.ramps);
  calibration.profiles = std::move(fit.profiles);
  return calibration;
}

}  // namespace bcdnet::solver
