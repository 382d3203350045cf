#include "solver/setup/relevance.hpp"

#include <fmt/format.h>

#include <cmath>

#include "bcdnet/errors.hpp"
#include "linalg/loops.hpp"
#include "model/inference/input_reader.hpp"
#include "model/layers/network.hpp"
#include "model/layers/sparse_inputs.hpp"
#include "solver/setup/presets/draft.hpp"

namespace bcdnet::solver {
namespace {

/// By dense input.
std::vector<Index> owning_features(const data::Schema& schema) {
  std::vector<Index> owners;
  for (Index feature = 0, input = 0; input < schema.width; input += schema.inputs_of(feature++)) {
    if (!schema.is_sparse(input)) owners.insert(owners.end(), schema.inputs_of(feature), feature);
  }
  return owners;
}

/// For each feature, its units in the model's second encoding layer.
std::vector<std::vector<Index>> hinges_by_feature(const Problem& problem) {
  const data::Schema& schema = problem.set.shard->schema;
  const std::vector<Index> owners = owning_features(schema);
  std::vector<std::vector<Index>> hinges(schema.features());
  Index hinge = 0;
  for (const Index owner : owners) hinges[owner].push_back(hinge++);
  for (std::size_t j = 0; j < owners.size(); ++j) {
    for (int r = 0; r < problem.scaling.codes[j].ramps(); ++r) hinges[owners[j]].push_back(hinge++);
  }
  return hinges;
}

/// A model's dense part on a few rows, which is run again from its first trained layer.
class PilotOnSample {
 public:
  PilotOnSample(const Problem& problem, const model::Model& model)
      : rows_(problem.sample_of(kRows)),
        network_(model.architecture),
        levels_(model.architecture, std::ssize(rows_), 0, model.architecture.layers() + 1),
        whole_(std::ssize(rows_), model.architecture.widths[kEncoded + 1]),
        outputs_(std::ssize(rows_), model.architecture.widths.back()),
        means_(model.architecture.widths[kEncoded] + 1) {
    for (int l = 0; l <= network_.output_layer(); ++l) {
      const View<double> layer = network_.layer(l);
      const Index inputs = layer.cols - 1;
      linalg::copy(View<const double>{model.layers[l].weight.data(), layer.rows, inputs, inputs},
                   layer);
      for (Index i = 0; i < layer.rows; ++i) layer[i][inputs] = model.layers[l].bias[i];
    }
    network_.repack(0, network_.output_layer() + 1);
    if (!rows_.empty()) {
      model::InputReader<double>(*problem.set.shard, model.input_mean, model.input_scale)
          .read(rows_, levels_[0]);
      for (int l = 0; l < kEncoded; ++l) network_.forward(l, levels_.levels());
      network_.affine(kEncoded, levels_.levels(), whole_.view());
      linalg::copy(outputs_without({}), outputs_.view());
    }
    for (Index i = 0; i < whole_.rows(); ++i)
      linalg::add_scaled(1.0, levels_[kEncoded][i], means_.data(), levels_[kEncoded].cols);
    means_.back() = static_cast<double>(rows_.size());
    problem.comm.allreduce(std::span(means_));
    for (double& mean : means_) mean /= std::max(means_.back(), 1.0);
    // Several targets count alike, whatever their units.
    units_ = problem.scaling.targets.unit;
    units_.resize(outputs_.cols(), 1);
  }

  /// This rank's sum of the outputs' squared changes.
  double change_without(std::span<const Index> hinges) {
    if (rows_.empty() || hinges.empty()) return 0;
    const View<const double> outputs = outputs_without(hinges);
    double sum = 0;
    for (Index i = 0; i < outputs.rows; ++i) {
      for (Index k = 0; k < outputs.cols; ++k)
        sum += std::pow((outputs[i][k] - outputs_[i][k]) / units_[k], 2);
    }
    return sum;
  }

 private:
  static constexpr Index kRows = 400;
  static constexpr int kEncoded = 2;  // the level of the hinges, and the layer that takes them

  View<const double> outputs_without(std::span<const Index> hinges) {
    const View<double> z = levels_[kEncoded + 1];
    linalg::copy(whole_.view(), z);
    std::vector<double> weights(z.cols);
    for (const Index hinge : hinges) {
      for (Index u = 0; u < z.cols; ++u)
        weights[u] = network_.activation(kEncoded).slope * network_.layer(kEncoded)[u][hinge];
      linalg::vectorised(0, z.rows, [&](Index i) {
        linalg::add_scaled(means_[hinge] - levels_[kEncoded][i][hinge], weights.data(), z[i],
                           z.cols);
      });
    }
    network_.project(kEncoded, z);
    for (int l = kEncoded + 1; l <= network_.output_layer(); ++l)
      network_.forward(l, levels_.levels());
    return levels_.levels().back();
  }

  std::vector<Index> rows_;
  model::Network<double> network_;
  model::LevelBuffers<double> levels_;
  Matrix<double> whole_, outputs_;  // the first trained layer's `affine`, and the outputs
  std::vector<double> means_;       // of the hinges
  std::vector<double> units_;
};

}  // namespace

std::vector<double> measure_relevance(const Problem& problem, const model::Model& pilot) {
  constexpr double kLeastFactor = 0.01;
  PilotOnSample sample(problem, model::dense_part_of(pilot));
  const std::vector<std::vector<Index>> hinges = hinges_by_feature(problem);
  std::vector<double> factors;
  for (const std::vector<Index>& own : hinges) factors.push_back(sample.change_without(own));
  problem.comm.allreduce(std::span(factors));
  const double largest = std::ranges::max(factors);
  if (!(largest > 0) || !std::isfinite(largest)) return {};
  for (std::size_t f = 0; f < factors.size(); ++f)
    factors[f] =
        hinges[f].empty() ? 1 : rounded(std::max(std::sqrt(factors[f] / largest), kLeastFactor));
  return factors;
}

void scale_by_relevance(std::span<const double> factors, const data::Schema& schema,
                        const Recipe& recipe, Scaling& scaling) {
  if (factors.empty()) return;
  if (std::ssize(factors) != schema.features()) {
    throw InputError(fmt::format("--relevance has {} values, and the data has {} features",
                                 factors.size(), schema.features()));
  }
  if (recipe.input.scale != Scale::robust) throw InputError("--relevance needs --scale robust");
  const std::vector<Index> owners = owning_features(schema);
  for (std::size_t j = 0; j < owners.size(); ++j) {
    const double factor = factors[owners[j]];
    data::ColumnCode& code = scaling.codes[j];
    code.unit /= factor;
    for (double* value : {&code.low, &code.high, &code.mean, &code.ramp_gain}) *value *= factor;
    for (double& knot : code.knots) knot *= factor;
    for (double* value : {&code.variance, &code.ramp_variance}) *value *= factor * factor;
    const bool single = recipe.execution.precision != Precision::f64;
    scaling.scale[j] = single ? static_cast<float>(code.unit) : code.unit;
    scaling.scaled_mean[j] = code.mean;
  }
}

}  // namespace bcdnet::solver
