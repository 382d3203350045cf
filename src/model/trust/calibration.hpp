// How wide a prediction's interval is. docs/file-formats.md has the formula.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

namespace bcdnet::model {

/// Rises from 0 to 1 as a variable goes from `low` to `high`.
struct ScaleRamp {
  std::int64_t variable = 0;  // counts the inputs, and then the outputs
  double low = 0;
  double high = 1;

  double at(double value) const { return std::clamp((value - low) / (high - low), 0.0, 1.0); }
};

/// How the errors of an output vary from sample to sample, and how they are distributed.
struct ErrorProfile {
  /// The logarithm of the fitted scale is clamp(bias + Σ weight ramp, least, most).
  std::vector<double> weights;
  double bias = 0;
  double least = 0;
  double most = 0;
  /// Ascending from 0: the share of errors that lie within each multiple of the scale.
  std::vector<double> levels;
  std::vector<double> multiples;

  /// For a level up to the last.
  double multiple_at(double level) const;
};

/// All values are as the networks see them, so in logarithms where the model takes any.
struct Calibration {
  static constexpr std::size_t kMostProfiles = 8;

  std::int64_t samples = 0;  // held out; 0 if the model has no intervals
  std::vector<ScaleRamp> ramps;
  std::vector<ErrorProfile> profiles;  // one for each output, or one for all
  /// Per output: scale = by_fit × the fitted scale + by_deviation × the members' deviation.
  std::vector<double> by_fit;
  std::vector<double> by_deviation;
  /// At each of kCheckedLevels: what the multiples from half of the samples cover of the others.
  std::vector<double> checked_coverage;

  const ErrorProfile& profile_of(std::size_t output) const {
    return profiles[output % profiles.size()];
  }
  /// 0 if the model has no intervals.
  double highest_level() const;
  bool has(double level) const { return level > 0 && level <= highest_level(); }
  /// Throws InputError with the reason, unless it `has` the level.
  void require(double level) const;

  /// Bounds about the outputs `z` for the inputs `x`. `upper` may be the same array as `deviation`.
  void bounds(double level, std::span<const double> x, std::span<const double> z,
              const double* deviation, double* lower, double* upper) const;
};

inline constexpr std::array kCheckedLevels{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99};

}  // namespace bcdnet::model
