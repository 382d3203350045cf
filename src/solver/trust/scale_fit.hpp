// Where errors are large: a ridge regression of their logarithms on ramps of each variable.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "linalg/matrix.hpp"
#include "model/trust/calibration.hpp"

namespace bcdnet::solver {

struct ScaleFit {
  std::vector<model::ScaleRamp> ramps;
  std::vector<model::ErrorProfile> profiles;  // without levels and multiples
  /// [samples, profiles]: the scale that each sample gets from a fit without it.
  Matrix<double> left_out;
};

/// `values` has a column for each of `variables`, and `log_errors` one for each profile.
ScaleFit fit_scales(std::span<const std::int64_t> variables, View<const double> values,
                    View<const double> log_errors);

}  // namespace bcdnet::solver
