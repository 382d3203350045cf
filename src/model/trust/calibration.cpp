#include "model/trust/calibration.hpp"

#include <fmt/format.h>

#include <cmath>

#include "bcdnet/errors.hpp"

namespace bcdnet::model {

double ErrorProfile::multiple_at(double level) const {
  const auto above = std::lower_bound(levels.begin() + 1, levels.end() - 1, level) - levels.begin();
  const double between = (level - levels[above - 1]) / (levels[above] - levels[above - 1]);
  return std::lerp(multiples[above - 1], multiples[above], between);
}

double Calibration::highest_level() const {
  double highest = profiles.empty() ? 0 : 1;
  for (const ErrorProfile& profile : profiles) highest = std::min(highest, profile.levels.back());
  return highest;
}

void Calibration::require(double level) const {
  if (has(level)) return;
  if (!(level > 0 && level < 1))
    throw InputError(fmt::format(
        "an interval's level lies between 0 and 1, such as 0.9, but this is {}", level));
  if (profiles.empty()) {
    throw InputError(
        "the model has no intervals: they need a regression that held samples out, as under "
        "--validation, --ensemble or --preset simulation, and a loss other than poisson; after "
        "--init-from, samples that the start had not seen; a model of an earlier release must be "
        "trained again");
  }
  throw InputError(fmt::format("the model's {} held-out samples bear out levels up to {}, not {}",
                               samples, std::floor(1e4 * highest_level()) / 1e4, level));
}

void Calibration::bounds(double level, std::span<const double> x, std::span<const double> z,
                         const double* deviation, double* lower, double* upper) const {
  std::array<double, kMostProfiles> fitted{}, multiples{};
  for (std::size_t r = 0; r < ramps.size(); ++r) {
    const auto variable = static_cast<std::size_t>(ramps[r].variable);
    const double height = ramps[r].at(variable < x.size() ? x[variable] : z[variable - x.size()]);
    for (std::size_t p = 0; p < profiles.size(); ++p) fitted[p] += profiles[p].weights[r] * height;
  }
  for (std::size_t p = 0; p < profiles.size(); ++p) {
    const ErrorProfile& profile = profiles[p];
    fitted[p] = std::exp(std::clamp(profile.bias + fitted[p], profile.least, profile.most));
    multiples[p] = profile.multiple_at(level);
  }
  for (std::size_t k = 0; k < z.size(); ++k) {
    const std::size_t p = profiles.size() == 1 ? 0 : k;
    const double half = multiples[p] * (by_fit[k] * fitted[p] + by_deviation[k] * deviation[k]);
    lower[k] = z[k] - half;
    upper[k] = z[k] + half;
  }
}

}  // namespace bcdnet::model
