#include "model/model.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bcdnet/errors.hpp"
#include "model/loss.hpp"

namespace bcdnet::model {

std::vector<double> Model::total_shares() const {
  std::vector<double> totals(architecture.widths.back());
  for (const Model* member : members()) {
    for (std::int64_t k = 0; k < std::ssize(totals); ++k) totals[k] += member->share(k);
  }
  return totals;
}

std::vector<double> Model::typical_outputs() const {
  std::vector<double> outputs = layers.back().bias;
  for (std::size_t k = 0; k < transforms.state.size(); ++k)
    outputs[k] = input_mean[transforms.state[k].input];
  for (const Logarithm& log : transforms.targets)
    outputs[log.index] = log.inverse(outputs[log.index]);
  return outputs;
}

Transforms Model::transforms_of_data() const {
  return has_exponential_link(loss) ? Transforms{transforms.inputs, {}} : transforms;
}

std::int64_t multiplications(const Model& model) {
  std::int64_t count = 0;
  for (const Model* member : model.members()) {
    for (const Layer& layer : member->layers) count += std::ssize(layer.weight);
  }
  return count;
}

void check(const Architecture& architecture) {
  const auto& [widths, activations, skips, encoding_layers] = architecture;
  if (widths.size() < 2 || *std::min_element(widths.begin(), widths.end()) < 1) {
    throw InputError("a network needs an input, an output and at least one unit in every layer");
  }
  if (static_cast<int>(activations.size()) != architecture.hidden_layers()) {
    throw InputError(fmt::format("{} activations for {} hidden layers", activations.size(),
                                 architecture.hidden_layers()));
  }
  for (const Skip& skip : skips) {
    const auto refuse = [&](const std::string& cause) {
      throw InputError(fmt::format("skip {}:{} {}", skip.from, skip.to, cause));
    };
    if (skip.from < 0 || skip.from >= skip.to || skip.to > architecture.hidden_layers()) {
      refuse(fmt::format(
          "must run from an earlier layer (0 is the input) to one of the {} hidden layers",
          architecture.hidden_layers()));
    }
    if (widths[skip.from] != widths[skip.to]) {
      refuse(fmt::format("joins layers of unequal width, {} and {}", widths[skip.from],
                         widths[skip.to]));
    }
    if (std::count(skips.begin(), skips.end(), skip) > 1) refuse("is given twice");
  }
}

}  // namespace bcdnet::model
