#include "model/layers/encoding_layers.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "bcdnet/errors.hpp"
#include "linalg/matrix.hpp"
#include "model/layers/sparse_inputs.hpp"

namespace bcdnet::model {
namespace {

void require_encoding(bool holds) {
  if (!holds) throw InputError("the model's encoding layers are not as bcdnet writes them");
}

struct Top {
  Index column;
  double value;
};

/// relu(min(z, top) - knot). The model's hinges are in the order of the inputs that they replace.
struct Hinge {
  Index top;
  double knot;
};

/// One past the last of the bins from `first` on that can share a top. A ramp is the difference of
/// two hinges, so it loses as many digits as the hinges are longer than its bin.
int end_of_run(const std::vector<double>& knots, int first) {
  constexpr double kMostLengthInBins = 256;
  double highest_top = INFINITY;
  int end = first;
  while (end + 1 < std::ssize(knots) && knots[end + 1] <= highest_top) {
    highest_top =
        std::min(highest_top, knots[end] + kMostLengthInBins * (knots[end + 1] - knots[end]));
    ++end;
  }
  return end;
}

struct Hinges {
  explicit Hinges(std::span<const data::ColumnCode> codes) {
    for (Index j = 0; j < std::ssize(codes); ++j) {
      tops.push_back({j, codes[j].high});
      hinges.push_back({j, codes[j].low});
    }
    for (Index j = 0; j < std::ssize(codes); ++j) {
      for (int bin = 0; bin < codes[j].ramps();) {
        const int end = end_of_run(codes[j].knots, bin);
        for (; bin < end; ++bin) hinges.push_back({std::ssize(tops), codes[j].knots[bin]});
        tops.push_back({j, codes[j].knots[end]});
      }
    }
  }

  /// `shifts` is what the model's z lacks of the codes', by column.
  Layer top_layer(std::span<const double> shifts) const {
    Layer layer{std::vector<double>(tops.size() * shifts.size()), {}};
    for (const auto& [column, value] : tops) {
      layer.weight[layer.bias.size() * shifts.size() + column] = -1;
      layer.bias.push_back(value - shifts[column]);
    }
    return layer;
  }

  Layer hinge_layer() const {
    Layer layer{std::vector<double>(hinges.size() * tops.size()), {}};
    for (const auto& [top, knot] : hinges) {
      layer.weight[layer.bias.size() * tops.size() + top] = -1;
      layer.bias.push_back(tops[top].value - knot);
    }
    return layer;
  }

  std::vector<Top> tops;
  std::vector<Hinge> hinges;
};

/// Rewrites one unit's weights on the clipped terms and ramps as weights on the hinges.
void take_hinges(std::span<const data::ColumnCode> codes, const std::vector<Hinge>& hinges,
                 double* weights, double& bias) {
  Index input = 0;
  for (const data::ColumnCode& code : codes) bias += weights[input++] * code.low;
  for (const data::ColumnCode& code : codes) {
    double slope_before = 0;
    for (int bin = 0; bin < code.ramps(); ++bin, ++input) {
      const double rise = weights[input] * code.ramp_gain;
      const double slope = rise / (code.knots[bin + 1] - code.knots[bin]);
      bias -= rise * code.ramp_means[bin];
      weights[input] = slope - (hinges[input].top == hinges[input - 1].top ? slope_before : 0);
      slope_before = slope;
    }
  }
}

/// The one input that a unit of an encoding layer subtracts from its bias.
Index input_of(const Layer& layer, Index unit) {
  const Index inputs = std::ssize(layer.weight) / std::ssize(layer.bias);
  const auto row = layer.weight.begin() + unit * inputs;
  const Index input = std::find(row, row + inputs, -1.0) - row;
  require_encoding(input < inputs && std::count(row, row + inputs, 0.0) == inputs - 1);
  return input;
}

}  // namespace

std::vector<data::ColumnCode> codes_of(const Model& model) {
  if (model.architecture.encoding_layers == 0) return {};
  if (!model.schema.sparse.empty()) return codes_of(dense_part_of(model));
  const Index columns = model.architecture.widths[0];
  require_encoding(model.architecture.encoding_layers == 2 &&
                   model.architecture.widths[2] >= columns);
  const Layer& tops = model.layers[0];
  const Layer& hinges = model.layers[1];
  std::vector<data::ColumnCode> codes(columns);
  Index last_column = 0;
  for (Index hinge = 0; hinge < std::ssize(hinges.bias); ++hinge) {
    const Index top = input_of(hinges, hinge);
    const Index column = input_of(tops, top);
    const double knot = tops.bias[top] - hinges.bias[hinge];
    data::ColumnCode& code = codes[column];
    if (hinge < columns) {
      require_encoding(column == hinge && knot <= tops.bias[top]);
      code.centre = model.input_mean[column];
      code.unit = model.input_scale[column];
      code.low = knot;
      code.high = tops.bias[top];
      continue;
    }
    if (!code.knots.empty()) code.knots.pop_back();  // the top, which ends the last bin so far
    require_encoding(column >= std::exchange(last_column, column) && knot < tops.bias[top] &&
                     (code.knots.empty() || code.knots.back() < knot));
    code.knots.insert(code.knots.end(), {knot, tops.bias[top]});
    code.ramp_means.push_back(0);
  }
  return codes;
}

void remove_encoding(std::span<const data::ColumnCode> codes, std::vector<Layer>& layers) {
  const Index width = std::ssize(layers[1].bias);
  std::vector<Index> tops;
  for (Index hinge = 0; hinge < width; ++hinge) tops.push_back(input_of(layers[1], hinge));
  layers.erase(layers.begin(), layers.begin() + 2);
  for (Index i = 0; i < std::ssize(layers[0].bias); ++i) {
    double* weights = &layers[0].weight[i * width];
    double& bias = layers[0].bias[i];
    Index input = 0;
    for (const data::ColumnCode& code : codes) bias -= weights[input++] * code.low;
    for (const data::ColumnCode& code : codes) {
      double slope = 0;
      for (int bin = 0; bin < code.ramps(); ++bin, ++input) {
        slope = weights[input] + (tops[input] == tops[input - 1] ? slope : 0);
        const double rise = slope * (code.knots[bin + 1] - code.knots[bin]);
        bias += rise * code.ramp_means[bin];
        weights[input] = rise / code.ramp_gain;
      }
    }
  }
}

void prepend_encoding(std::span<const data::ColumnCode> codes, Model& model) {
  const Hinges all(codes);
  Layer& first = model.layers.front();
  for (std::size_t i = 0; i < first.bias.size(); ++i)
    take_hinges(codes, all.hinges, &first.weight[i * all.hinges.size()], first.bias[i]);

  std::vector<double> shifts;
  for (std::size_t j = 0; j < codes.size(); ++j)
    shifts.push_back((model.input_mean[j] - codes[j].centre) / codes[j].unit);
  model.layers.insert(model.layers.begin(), {all.top_layer(shifts), all.hinge_layer()});

  Architecture& architecture = model.architecture;
  architecture.encoding_layers = 2;
  architecture.widths.insert(architecture.widths.begin() + 1,
                             {std::ssize(all.tops), std::ssize(all.hinges)});
  architecture.activations.insert(architecture.activations.begin(), 2, Activation::relu);
  for (Skip& skip : architecture.skips) skip = {skip.from + 2, skip.to + 2};
}

}  // namespace bcdnet::model
