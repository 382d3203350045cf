#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <variant>
#include <vector>

namespace bcdnet {

/// Unscaled, finite values, one sample after another.
using Features =
    std::variant<std::span<const float>, std::span<const double>, std::span<const std::uint8_t>>;

/// One rank's samples. The data set is these shards in rank order; they may differ in size and may
/// be empty. A call that takes one copies what it views. Set either `labels` or `target_names`;
/// they, `width` and `is_image` must be the same on all ranks.
struct Dataset {
  std::int64_t width = 0;  ///< features per sample
  Features features;
  bool is_image = false;  ///< the features share a unit, so by default they get one common scale

  std::vector<std::string> labels;        ///< classification: the name of each class
  std::span<const std::int32_t> classes;  ///< per sample, an index into `labels`

  std::vector<std::string> target_names;  ///< regression
  std::span<const double> targets;        ///< per sample, one value for each name

  std::span<const double> weights;  ///< per sample; empty for equal weights

  /// Optional, for regression: per sample, target and feature, unscaled; NaN where unknown.
  std::span<const double> derivatives{};
};

}  // namespace bcdnet
