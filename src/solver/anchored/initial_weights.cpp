#include "solver/anchored/initial_weights.hpp"

#include <cmath>

#include "solver/anchored/hidden_layers.hpp"
#include "solver/parameters.hpp"

namespace bcdnet::solver {
namespace {

/// The sum of the variances of a layer's inputs, as the initialisation reckons it.
double input_variance(const Problem& problem, int layer) {
  if (layer > 0) return static_cast<double>(problem.architecture.widths[layer]);
  const data::Schema& schema = problem.set.shard->schema;
  double sum = problem.scaling.codes.empty()
                   ? static_cast<double>(schema.sparse.empty() ? problem.architecture.widths[0]
                                                               : schema.dense_width())
                   : 0;
  for (const SparseColumn& column : problem.scaling.sparse) sum += column.share;
  for (const data::ColumnCode& code : problem.scaling.codes)
    sum += code.variance + code.ramp_variance;
  return sum > 0 ? sum : 1;
}

}  // namespace

template <class T>
void initialise_hidden(const Problem& problem, const Owners& owners, model::Network<T>& network,
                       Lookups<T>& lookups) {
  const std::vector<Activation>& activations = problem.architecture.activations;
  const InitialWeights& initial = problem.recipe.initial;
  for (int l = 0; l < network.output_layer(); ++l) {
    const bool after_sigmoid = l > 0 && activations[l - 1] == Activation::hard_sigmoid;
    const bool one_sided = activations[l] == Activation::relu ||
                           activations[l] == Activation::gelu || activations[l] == Activation::silu;
    const double gain = (one_sided ? std::sqrt(2.0) : linear_range(activations[l])) *
                        (after_sigmoid ? 2 : 1) * initial.shrinking;
    const double deviation = gain / std::sqrt(input_variance(problem, l));
    const comm::Range own = owners.rows(l);
    draw_weights(network, l, own, problem.recipe.seed, deviation);
    const View<T> layer = network.layer(l);
    const Index bias = layer.cols - 1;
    const bool sees_features = l == 0 && problem.recipe.input.rank == 0 &&
                               problem.recipe.input.scale == Scale::per_feature;
    const bool sees_codes = l == 0 && !problem.scaling.codes.empty();
    for (Index i = own.begin; i < own.end; ++i) {
      layer[i][bias] =
          static_cast<T>(activations[l] == Activation::relu ? initial.lift * std::pow(0.7, l) : 0);
      for (Index j = 0; j < network.architecture().widths[l]; ++j) {
        // A feature that is constant in training has no scale, and no step corrects its weight.
        if ((sees_features || sees_codes) && problem.scaling.constant[j]) layer[i][j] = 0;
        if (after_sigmoid) layer[i][bias] -= layer[i][j] / 2;
        if (sees_codes)
          layer[i][bias] -= layer[i][j] * static_cast<T>(problem.scaling.scaled_mean[j]);
      }
    }
    if (l == 0) lookups.initialise(deviation);
  }
  owners.publish(network.flat(), 0, network.output_layer());
  network.repack(0, network.output_layer() + 1);
}

template void initialise_hidden(const Problem&, const Owners&, model::Network<float>&,
                                Lookups<float>&);
template void initialise_hidden(const Problem&, const Owners&, model::Network<double>&,
                                Lookups<double>&);

}  // namespace bcdnet::solver
