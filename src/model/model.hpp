#pragma once

#include <cstdint>
#include <vector>

#include "bcdnet/options.hpp"
#include "data/schema.hpp"
#include "model/transforms/transforms.hpp"
#include "model/trust/calibration.hpp"
#include "model/trust/ranges.hpp"
#include "model/trust/seen_rows.hpp"

namespace bcdnet::model {

struct Architecture {
  std::vector<std::int64_t> widths;     // the input, each hidden layer, the output
  std::vector<Activation> activations;  // one per hidden layer
  std::vector<Skip> skips;
  int encoding_layers = 0;  // the first hidden layers, if they only clip and encode the inputs

  int hidden_layers() const { return static_cast<int>(widths.size()) - 2; }
  int layers() const { return static_cast<int>(widths.size()) - 1; }
  std::vector<std::int64_t> widths_without_encoding() const {
    std::vector<std::int64_t> rest = widths;
    rest.erase(rest.begin() + 1, rest.begin() + 1 + encoding_layers);
    return rest;
  }
};

struct Layer {
  std::vector<double> weight;  // row-major [outputs, inputs]
  std::vector<double> bias;
};

/// A trained network. It sees (x - input_mean) / input_scale. For regression its outputs are in
/// the user's units.
struct Model {
  Architecture architecture;
  data::Schema schema;
  Method method = Method::anchored;
  Loss loss = Loss::squared;
  bool double_precision = false;  // if not, every number below is exactly a float
  std::vector<double> input_mean;
  std::vector<double> input_scale;  // one per input, even when they are all equal
  std::vector<Layer> layers;
  /// An ensemble is its first member, which holds the others. Its outputs are their mean.
  std::vector<Model> other_members{};
  /// Per output, this member's weight in that mean. Empty in all members if they weigh the same.
  std::vector<double> shares{};
  /// Of the whole model, so the first member's. They come before the scaling, and are undone
  /// after the mean.
  Transforms transforms{};
  /// Of the whole model too. A model of release 2 or earlier has neither.
  std::vector<InputRange> ranges{};
  Calibration calibration{};
  SeenRows seen_rows{};
  /// What a score under the loss needs: the level of a quantile, or each target's Huber threshold.
  double quantile = 0.5;
  std::vector<double> thresholds{};

  double share(std::int64_t output) const { return shares.empty() ? 1 : shares[output]; }
  /// Per output, over all members.
  std::vector<double> total_shares() const;
  /// Outputs near those of the training data, in the user's units.
  std::vector<double> typical_outputs() const;
  /// Without the logarithms that are the loss's link.
  Transforms transforms_of_data() const;
  bool has_deviations() const { return schema.task == Task::regression && !other_members.empty(); }
  std::vector<const Model*> members() const {
    std::vector<const Model*> all{this};
    for (const Model& other : other_members) all.push_back(&other);
    return all;
  }
};

/// Of one prediction by all members, if every input is dense.
std::int64_t multiplications(const Model& model);

/// Throws InputError if a width is not positive, or a skip is repeated, does not run forward into
/// a hidden layer, or joins layers of unequal width.
void check(const Architecture& architecture);

}  // namespace bcdnet::model
