#include "solver/parameters.hpp"

#include <cmath>

#include "linalg/loops.hpp"
#include "model/layers/encoding_layers.hpp"
#include "model/layers/sparse_inputs.hpp"
#include "model/precision.hpp"
#include "solver/setup/target_units.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

View<double> weights_of(model::Layer& layer) {
  const Index outputs = std::ssize(layer.bias);
  const Index inputs = std::ssize(layer.weight) / outputs;
  return {layer.weight.data(), outputs, inputs, inputs};
}

void round_to_float(std::vector<double>& values) {
  for (double& value : values) value = static_cast<float>(value);
}

/// Rounds the input mean to float and moves what that changes into the biases that see the input.
void round_input_mean(model::Model& model) {
  std::vector<double> shift = model.input_mean;
  round_to_float(model.input_mean);
  for (std::size_t j = 0; j < shift.size(); ++j) {
    shift[j] = (model.input_mean[j] - shift[j]) / model.input_scale[j];
  }
  const View<double> first = weights_of(model.layers.front());
  for (Index i = 0; i < first.rows; ++i)
    model.layers.front().bias[i] += linalg::dot(first[i], shift.data(), first.cols);
  for (const Skip& skip : model.architecture.skips) {
    if (skip.from == 0)
      linalg::add_scaled(1.0, shift.data(), model.layers[skip.to - 1].bias.data(), first.cols);
  }
}

void restore_target_units(const model::TargetUnits& targets, model::Layer& output) {
  for (Index k = 0; k < std::ssize(targets.unit); ++k) {
    for (double& weight : weights_of(output).row(k)) weight *= targets.unit[k];
    output.bias[k] = targets.origin[k] + targets.unit[k] * output.bias[k];
  }
}

}  // namespace

template <class T>
void draw_weights(model::Network<T>& network, int layer, comm::Range drawn, std::uint64_t seed,
                  double deviation) {
  const View<T> rows = network.layer(layer);
  const Key key = Key(seed, Purpose::weights)[layer];
  linalg::parallel_for(drawn.size(), 8, [&](Index begin, Index end) {
    for (Index i = drawn.begin + begin; i < drawn.begin + end; ++i) {
      for (Index j = 0; j + 1 < rows.cols; ++j)
        rows[i][j] = static_cast<T>(deviation * key[i][j].normal());
    }
  });
}

template <class T>
model::LevelBuffers<T> levels_for_input(const model::Network<T>& network,
                                        std::span<const double> input) {
  model::LevelBuffers<T> levels(network.architecture(), 1, 0, network.output_layer() + 1);
  linalg::copy(linalg::as_row(input), levels[0]);
  for (int l = 0; l < network.output_layer(); ++l) network.forward(l, levels.levels());
  return levels;
}

template <class T>
double total_penalty(const model::Network<T>& network, const Recipe& recipe) {
  double sum = 0;
  for (int l = 0; l <= network.output_layer(); ++l)
    sum += recipe.objective.regularisers[l].total(network.weights(l));
  return sum + recipe.objective.regularisers[0].total(network.table());
}

template <class T>
double squared_distance(View<const T> x, View<const T> y) {
  double total = 0;
  linalg::vectorised(0, x.rows, [&](Index i) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index j = 0; j < x.cols; ++j)
      sum += static_cast<double>(x[i][j] - y[i][j]) * (x[i][j] - y[i][j]);
    total += sum;
  });
  return total;
}

template <class T>
std::vector<double> weight_movement(const model::Network<T>& network, const std::vector<T>& start) {
  std::vector<double> movement;
  for (int l = 0; l <= network.output_layer(); ++l) {
    double size_now = 0;
    double size_then = 0;
    double distance = 0;
    const auto add = [&](View<const T> now, View<const T> then) {
      const std::vector<T> zeros(now.cols);
      const View<const T> origin{zeros.data(), now.rows, now.cols, 0};
      size_now += squared_distance(now, origin);
      size_then += squared_distance(then.left(now.cols), origin);
      distance += squared_distance(now, then);
    };
    add(network.weights(l), network.layout().layer(start.data(), l));
    if (l == 0) add(network.table(), network.table_in(std::span(start)));
    const double size = std::max(size_now, size_then);
    movement.push_back(size > 0 ? std::sqrt(distance / size) : 0);
  }
  return movement;
}

template <class T>
model::Model export_model(const Problem& problem, const model::Layout& layout,
                          std::span<const T> parameters, ConstView<T> input_basis) {
  model::Model model{.architecture = problem.architecture,
                     .schema = problem.set.shard->schema,
                     .method = problem.recipe.method,
                     .loss = problem.recipe.objective.loss,
                     .double_precision = std::is_same_v<T, double>,
                     .input_mean = problem.scaling.mean,
                     .input_scale = problem.scaling.scale,
                     .layers = {}};
  for (int l = 0; l < problem.architecture.layers(); ++l) {
    const View<const T> trained = layout.layer(parameters.data(), l);
    View<const T> weights = trained.left(layout.inputs(l));
    Matrix<T> full_size;
    if (l == 0 && input_basis.rows > 0) {
      full_size.reshape(weights.rows, input_basis.cols);
      linalg::multiply(weights, input_basis, full_size.view());
      weights = full_size.view();
    }
    model::Layer& layer = model.layers.emplace_back();
    for (Index i = 0; i < weights.rows; ++i) layer.bias.push_back(trained[i][layout.inputs(l)]);
    layer.weight.resize(weights.rows * weights.cols);
    linalg::copy(weights, weights_of(layer));
  }
  const model::TargetUnits targets = output_units(model.loss, problem.scaling.targets);
  restore_target_units(targets, model.layers.back());
  model.quantile = problem.recipe.objective.quantile;
  if (model.loss == Loss::huber) model.thresholds = problem.scaling.targets.unit;
  if (!problem.scaling.codes.empty()) {
    if (!model.double_precision) round_to_float(model.input_mean);
    model::prepend_encoding(problem.scaling.codes, model);
  } else if (!model.double_precision) {
    round_input_mean(model);
  }
  if (const Index rows = problem.recipe.input.table_rows; rows > 0) {
    const Index units = layout.outputs(0);
    model::add_sparse_inputs<T>({parameters.data() + layout.size(), rows, units, units}, model);
  }
  pin_targets(*problem.set.shard, problem.scaling.targets, model);
  if (model.double_precision) return model;
  for (std::size_t k = 0; k < targets.unit.size(); ++k)
    model.double_precision |= model::target_needs_doubles(targets.origin[k], targets.unit[k]);
  for (model::Layer& layer : model.layers) {
    round_to_float(layer.weight);
    if (!model.double_precision || &layer != &model.layers.back()) round_to_float(layer.bias);
  }
  return model;
}

#define BCDNET_INSTANTIATE(T)                                                                     \
  template void draw_weights(model::Network<T>&, int, comm::Range, std::uint64_t, double);        \
  template model::LevelBuffers<T> levels_for_input(const model::Network<T>&,                      \
                                                   std::span<const double>);                      \
  template double total_penalty(const model::Network<T>&, const Recipe&);                         \
  template double squared_distance(View<const T>, View<const T>);                                 \
  template std::vector<double> weight_movement(const model::Network<T>&, const std::vector<T>&);  \
  template model::Model export_model<T>(const Problem&, const model::Layout&, std::span<const T>, \
                                        View<const T>);
BCDNET_INSTANTIATE(float)
BCDNET_INSTANTIATE(double)
#undef BCDNET_INSTANTIATE

}  // namespace bcdnet::solver
