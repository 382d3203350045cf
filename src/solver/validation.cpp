#include "solver/validation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "model/inference/inference.hpp"
#include "model/loss.hpp"
#include "model/scoring/evaluation.hpp"
#include "model/scoring/target_columns.hpp"

namespace bcdnet::solver {
namespace {

/// The first two derivatives, in the factor, of the summed cross-entropy.
std::array<double, 2> derivatives_at(double factor, const Problem& problem,
                                     std::span<const Index> rows, View<const double> logits) {
  const TrainingSet& set = problem.set;
  std::array<double, 2> sums{};
  std::vector<double> p(logits.cols);
  for (Index i = 0; i < logits.rows; ++i) {
    const std::span<const double> z = logits.row(i);
    std::ranges::transform(z, p.begin(), [=](double logit) { return factor * logit; });
    model::to_probabilities(problem.recipe.objective.loss, p);
    double mean = 0;
    double squares = 0;
    for (std::size_t k = 0; k < z.size(); ++k) {
      mean += p[k] * z[k];
      squares += p[k] * z[k] * z[k];
    }
    const Index row = rows[i];
    const double weight = set.weight(row);
    sums[0] += weight * (mean - z[set.shard->classes[row]]);
    sums[1] += weight * (squares - mean * mean);
  }
  return sums;
}

/// By Newton steps on its logarithm, whose prior keeps a few rows, all right, from raising it far.
double best_factor(const Problem& problem, std::span<const Index> rows, View<const double> logits) {
  constexpr double kPriorPrecision = 10;
  constexpr int kSteps = 5;
  double log_factor = 0;
  for (int step = 0; step < kSteps; ++step) {
    const double factor = std::exp(log_factor);
    std::array<double, 2> sums = derivatives_at(factor, problem, rows, logits);
    problem.comm.allreduce(std::span<double>(sums));
    const double slope = factor * sums[0] + kPriorPrecision * log_factor;
    const double curvature =
        factor * factor * sums[1] + std::max(factor * sums[0], 0.0) + kPriorPrecision;
    if (!std::isfinite(slope / curvature)) return 1;
    log_factor -= std::clamp(slope / curvature, -1.0, 1.0);
  }
  return std::exp(log_factor);
}

void scale_outputs(double factor, model::Model& model) {
  for (std::vector<double>* values : {&model.layers.back().weight, &model.layers.back().bias}) {
    for (double& value : *values)
      value = model.double_precision ? factor * value : static_cast<float>(factor * value);
  }
}

/// Moves each output by the least that brings the share of validation targets below it to within a
/// standard error of the level. Where the noise is small, a slight offset misses that share by far.
void shift_to_level(const Problem& problem, std::span<const Index> rows, View<double> outputs,
                    model::Model& model) {
  const TrainingSet& set = problem.set;
  model::TargetColumns residuals(outputs.cols);
  for (Index i = 0; i < outputs.rows; ++i) {
    const Index row = rows[i];
    for (Index k = 0; k < outputs.cols; ++k) {
      const double residual = set.shard->targets[row * outputs.cols + k] - outputs[i][k];
      if (std::isfinite(residual)) residuals[k].push_back({residual, set.weight(row)});
    }
  }
  const double level = problem.recipe.objective.quantile;
  const double error = std::sqrt(level * (1 - level) / static_cast<double>(set.validation_total));
  const auto quantiles_or = [&](double share, double beyond) {
    return share > 0 && share < 1 ? model::quantiles_of(problem.comm, residuals, share)
                                  : std::vector(outputs.cols, beyond);
  };
  const std::vector<double> least = quantiles_or(level - error, -INFINITY);
  const std::vector<double> most = quantiles_or(level + error, INFINITY);
  for (Index k = 0; k < outputs.cols; ++k) {
    const double shift = std::clamp(0.0, least[k], most[k]);
    double& bias = model.layers.back().bias[k];
    bias = model.double_precision ? bias + shift : static_cast<float>(bias + shift);
    for (Index i = 0; i < outputs.rows; ++i) outputs[i][k] += shift;
  }
}

}  // namespace

Score calibrate_and_validate(const Problem& problem, std::span<const Index> rows,
                             model::Model& model) {
  const TrainingSet& set = problem.set;
  std::vector<double> values = model::outputs_of_rows(model, *set.shard, rows);
  const Index width = model.schema.outputs();
  const View<double> outputs{values.data(), std::ssize(rows), width, width};
  if (problem.recipe.stopping.calibrates) {
    const double factor = best_factor(problem, rows, outputs);
    scale_outputs(factor, model);
    for (double& value : values) value *= factor;
  }
  if (model.loss == Loss::quantile) shift_to_level(problem, rows, outputs, model);
  model::Evaluator evaluator(model, *set.shard);
  for (Index i = 0; i < outputs.rows; ++i) evaluator.add(rows[i], outputs.row(i));
  return evaluator.brief_score(problem.comm);
}

Score score_on(const Problem& problem, const model::Model& model, std::span<const Index> all) {
  constexpr Index kRowsAtOnce = 1 << 14;
  const data::Shard& shard = *problem.set.shard;
  const std::size_t width = model.schema.outputs();
  model::Evaluator evaluator(model, shard);
  for_each_tile(all, kRowsAtOnce, [&](std::span<const Index> rows) {
    const std::vector<double> outputs = model::outputs_of_rows(model, shard, rows);
    for (std::size_t i = 0; i < rows.size(); ++i)
      evaluator.add(rows[i], std::span(outputs).subspan(i * width, width));
  });
  return evaluator.brief_score(problem.comm);
}

}  // namespace bcdnet::solver
