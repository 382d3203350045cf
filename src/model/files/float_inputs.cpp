#include "model/files/float_inputs.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "data/cells/strings.hpp"
#include "model/columns.hpp"
#include "model/precision.hpp"

namespace bcdnet::model {
namespace {

/// For each input, the error of a float over the spread of the training data.
std::vector<double> input_roundings(const Model& model) {
  std::vector<double> sizes = model.input_mean;
  // Rounding a value moves its logarithm as if that were 1.
  for (const Logarithm& log : model.transforms.inputs)
    sizes[log.index] = std::abs(sizes[log.index]) + 1;
  std::vector<double> roundings(sizes.size());
  std::ranges::transform(sizes, model.input_scale, roundings.begin(), float_rounding);
  // The scaling need not follow the data, as under --scale none or common.
  for (const auto& [index, low, high] : model.ranges) {
    constexpr double kDeviationsInRange = 4;
    roundings[index] =
        high > low
            ? std::max(roundings[index], float_rounding(high, (high - low) / kDeviationsInRange))
            : std::abs(high - static_cast<float>(high)) / model.input_scale[index];
  }
  return roundings;
}

}  // namespace

std::string float_inputs_warning(const Model& model) {
  constexpr double kNoticeable = 1e-4;
  if (model.double_precision) return "";
  if (model.transforms.outputs_need_inputs()) {
    return "the graph computes in floats, so it rounds the state at every step, and obeys any laws "
           "to seven digits only";
  }
  const std::vector<double> roundings = input_roundings(model);
  std::vector<std::string> names;
  double worst = 0;
  for (const FeatureColumn& column : feature_columns(model.schema)) {
    if (!column.has_range || roundings[column.index] <= kNoticeable) continue;
    names.push_back(column.name);
    worst = std::max(worst, roundings[column.index]);
  }
  if (names.empty()) return "";
  return fmt::format(
      "the graph takes floats, which round {} {} by up to {:.2g} of {} spread, so it will be less "
      "accurate than predict",
      names.size() == 1 ? "column" : "columns", data::shown_list(names), worst,
      names.size() == 1 ? "its" : "their");
}

}  // namespace bcdnet::model
