#include "model/layers/sparse_inputs.hpp"

#include <algorithm>
#include <cmath>

#include "bcdnet/errors.hpp"

namespace bcdnet::model {
namespace {

template <class AnyLayer>
auto matrix_of(AnyLayer& layer) {
  const Index units = std::ssize(layer.bias);
  const Index inputs = std::ssize(layer.weight) / units;
  return View<std::remove_pointer_t<decltype(layer.weight.data())>>{layer.weight.data(), units,
                                                                    inputs, inputs};
}

/// Cut, or filled up with zeros.
Layer resized_layer(const Layer& layer, Index units, Index inputs) {
  Layer resized{std::vector<double>(units * inputs), layer.bias};
  resized.bias.resize(units);
  const View<const double> old = matrix_of(layer);
  linalg::copy(old.top(std::min(units, old.rows)).left(std::min(inputs, old.cols)),
               matrix_of(resized));
  return resized;
}

/// Calls visit(unit, input) for the sparse inputs, in an order that suits both a matrix and its
/// transpose.
template <class Visit>
void for_each_sparse_weight(const data::Schema& schema, Index units, Visit visit) {
  constexpr Index kStrip = 16;
  for (const data::InputRun& run : schema.sparse) {
    for (Index first = 0; first < units; first += kStrip) {
      for (Index input = run.first; input < run.end; ++input) {
        for (Index unit = first; unit < std::min(first + kStrip, units); ++unit) visit(unit, input);
      }
    }
  }
}

/// The least that a unit's product can be, since a column has at most one level.
double least_product(const data::Schema& schema, const double* weights) {
  double least = 0;
  for (const data::InputRun& run : schema.sparse)
    least += std::min(*std::min_element(weights + run.first, weights + run.end), 0.0);
  return least;
}

/// The last `units` units of the first layer reach the third unchanged.
void pass_through_encoding(Index units, Model& model) {
  std::vector<Index>& widths = model.architecture.widths;
  const Index tops = widths[1];
  const Index hinges = widths[2];
  std::vector<Layer>& layers = model.layers;
  layers[1] = resized_layer(layers[1], hinges + units, tops + units);
  layers[2] = resized_layer(layers[2], units, hinges + units);
  for (Index i = 0; i < units; ++i) {
    const double offset = std::ceil(-least_product(model.schema, matrix_of(layers[0])[tops + i]));
    layers[0].bias[tops + i] = offset;
    matrix_of(layers[1])[hinges + i][tops + i] = 1;
    matrix_of(layers[2])[i][hinges + i] = 1;
    layers[2].bias[i] -= offset;
  }
  widths[1] += units;
  widths[2] += units;
}

}  // namespace

template <class T>
void add_sparse_inputs(View<const T> table, Model& model) {
  const data::Schema& schema = model.schema;
  const bool is_encoded = model.architecture.encoding_layers > 0;
  const Layer dense = std::move(model.layers.front());
  const Index dense_units = std::ssize(dense.bias);
  const Index units = dense_units + (is_encoded ? table.cols : 0);
  Layer& first = model.layers.front();
  first = {std::vector<double>(units * schema.width), dense.bias};
  first.bias.resize(units);
  const View<double> weights = matrix_of(first);
  std::vector<double> mean(schema.width, 0);
  std::vector<double> scale(schema.width, 1);
  Index j = 0;
  for (const Index input : schema.dense_inputs()) {
    for (Index i = 0; i < dense_units; ++i) weights[i][input] = matrix_of(dense)[i][j];
    mean[input] = model.input_mean[j];
    scale[input] = model.input_scale[j++];
  }
  for_each_sparse_weight(schema, table.cols, [&](Index unit, Index input) {
    weights[units - table.cols + unit][input] = table[input][unit];
  });
  model.input_mean = std::move(mean);
  model.input_scale = std::move(scale);
  model.architecture.widths.front() = schema.width;
  if (is_encoded) pass_through_encoding(table.cols, model);
}

Model dense_part_of(const Model& model) {
  Model part{.architecture = model.architecture,
             .schema = {},
             .input_mean = {},
             .input_scale = {},
             .layers = {}};
  std::vector<Index>& widths = part.architecture.widths;
  const int encoding = model.architecture.encoding_layers;
  const Index passing = encoding == 2 && !model.schema.sparse.empty() ? widths[3] : 0;
  if (passing > 0 && std::min(widths[1], widths[2]) <= passing)
    throw InputError("the model's encoding layers have no units for its sparse inputs");
  const std::vector<Index> inputs = model.schema.dense_inputs();
  widths[0] = std::max<Index>(std::ssize(inputs), 1);
  widths[1] -= passing;
  part.input_mean.assign(widths[0], 0);
  part.input_scale.assign(widths[0], 1);
  Layer first{std::vector<double>(widths[1] * widths[0]), model.layers[0].bias};
  first.bias.resize(widths[1]);
  for (Index j = 0; j < std::ssize(inputs); ++j) {
    for (Index i = 0; i < widths[1]; ++i)
      matrix_of(first)[i][j] = matrix_of(model.layers[0])[i][inputs[j]];
    part.input_mean[j] = model.input_mean[inputs[j]];
    part.input_scale[j] = model.input_scale[inputs[j]];
  }
  part.layers.push_back(std::move(first));
  part.layers.insert(part.layers.end(), model.layers.begin() + 1, model.layers.end());
  if (passing == 0) return part;
  widths[2] -= passing;
  part.layers[1] = resized_layer(part.layers[1], widths[2], widths[1]);
  part.layers[2] = resized_layer(part.layers[2], passing, widths[2]);
  for (Index i = 0; i < passing; ++i) part.layers[2].bias[i] += model.layers[0].bias[widths[1] + i];
  return part;
}

template <class T>
void read_sparse_weights(const Model& model, const data::Schema& schema, View<T> table) {
  const View<const double> weights = matrix_of(model.layers.front());
  for_each_sparse_weight(schema, table.cols, [&](Index unit, Index input) {
    table[input][unit] = static_cast<T>(weights[weights.rows - table.cols + unit][input]);
  });
  for (Index input = 0; input < table.rows; ++input) {
    if (model.input_scale[input] == 1) continue;
    for (T& weight : table.row(input)) weight /= static_cast<T>(model.input_scale[input]);
  }
}

template void add_sparse_inputs(View<const float>, Model&);
template void add_sparse_inputs(View<const double>, Model&);
template void read_sparse_weights(const Model&, const data::Schema&, View<float>);
template void read_sparse_weights(const Model&, const data::Schema&, View<double>);

}  // namespace bcdnet::model
