#include "solver/setup/warm_start.hpp"

#include <fmt/format.h>

#include "bcdnet/errors.hpp"
#include "model/layers/encoding_layers.hpp"
#include "model/layers/sparse_inputs.hpp"
#include "model/names.hpp"
#include "solver/setup/defaults.hpp"
#include "solver/setup/target_units.hpp"
#include "solver/transforms/constraints.hpp"
#include "solver/transforms/logarithms.hpp"

namespace bcdnet::solver {

void adopt_network(const model::Model& start, Options& options) {
  if (options.method == Method::proximal)
    throw InputError("--init-from needs --method anchored or joint");
  if (options.preset == Preset::simulation || !start.shares.empty()) {
    throw InputError(
        "--preset simulation chooses its networks afresh, so neither it nor its model goes with "
        "--init-from; train on the old and the new samples together");
  }
  if (options.budget)
    throw InputError("--budget chooses its networks afresh, so it does not go with --init-from");
  if (options.method == Method::joint && start.architecture.encoding_layers > 0)
    throw InputError(
        "--method joint cannot go on from a model that was trained with --scale robust");
  if (options.anchored.input_rank > 0)
    throw InputError("--init-from cannot be used with --input-rank");
  const model::Architecture& architecture = start.architecture;
  const int encoding = architecture.encoding_layers;
  NetworkOptions& network = options.network;
  network.hidden.assign(architecture.widths.begin() + 1 + encoding, architecture.widths.end() - 1);
  if (!network.hidden.empty()) {
    network.activations.assign(architecture.activations.begin() + encoding,
                               architecture.activations.end());
    if (std::ranges::count(network.activations, architecture.activations[encoding]) ==
        std::ssize(network.hidden))
      network.activations.resize(1);
  }
  network.skips.clear();
  for (const Skip& skip : architecture.skips)
    network.skips.push_back({skip.from - encoding, skip.to - encoding});

  int ramps = 0;
  for (const data::ColumnCode& code : model::codes_of(start)) ramps = std::max(ramps, code.ramps());
  options.anchored.ramps = ramps;
  if (encoding > 0) network.scale = Scale::robust;
  if (encoding == 0 && network.scale.value_or(Scale::robust) == Scale::robust)
    network.scale = start.schema.is_image ? Scale::common : Scale::per_feature;
  options.logarithms = options_naming(start.transforms_of_data(), start.schema);
  options.constraints = constraints_naming(start.transforms, start.schema);
  ObjectiveOptions& objective = options.objective;
  objective.loss = named_loss(objective).value_or(start.loss);
  if (objective.loss == Loss::quantile && !objective.quantile) objective.quantile = start.quantile;
  if (model::has_exponential_link(*objective.loss) != model::has_exponential_link(start.loss)) {
    throw InputError(fmt::format("--loss {} cannot go on from a model of --loss {}",
                                 model::name_of(*objective.loss), model::name_of(start.loss)));
  }
  if (start.double_precision && !options.execution.precision)
    options.execution.precision = Precision::f64;

  const auto members = static_cast<int>(start.members().size());
  if (members > 1 && options.ensemble > 1 && options.ensemble != members) {
    throw InputError(fmt::format("--ensemble is {}, but the model of --init-from has {} members",
                                 options.ensemble, members));
  }
  options.ensemble = std::max(options.ensemble, members);
}

template <class T>
void import_model(const Problem& problem, model::Network<T>& network) {
  std::vector<model::Layer> layers = model::dense_part_of(*problem.start).layers;
  model::read_sparse_weights(*problem.start, problem.start->schema, network.table());
  if (!problem.scaling.codes.empty()) model::remove_encoding(problem.scaling.codes, layers);
  const model::TargetUnits targets =
      output_units(problem.recipe.objective.loss, problem.scaling.targets);
  for (int l = 0; l <= network.output_layer(); ++l) {
    const bool in_target_units = l == network.output_layer() && !targets.unit.empty();
    const View<T> layer = network.layer(l);
    const Index inputs = layer.cols - 1;
    for (Index i = 0; i < layer.rows; ++i) {
      const double unit = in_target_units ? targets.unit[i] : 1;
      const double origin = in_target_units ? targets.origin[i] : 0;
      for (Index j = 0; j < inputs; ++j)
        layer[i][j] = static_cast<T>(layers[l].weight[i * inputs + j] / unit);
      layer[i][inputs] = static_cast<T>((layers[l].bias[i] - origin) / unit);
    }
  }
  network.repack(0, network.output_layer() + 1);
}

template void import_model(const Problem&, model::Network<float>&);
template void import_model(const Problem&, model::Network<double>&);

}  // namespace bcdnet::solver
