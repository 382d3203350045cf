#include "model/scoring/evaluation.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "model/inference/inference.hpp"
#include "model/loss.hpp"
#include "model/scoring/derivative_error.hpp"
#include "model/scoring/target_columns.hpp"
#include "support/indices.hpp"

namespace bcdnet::model {
namespace {

TargetUnits units_for_scoring(const Model& model) {
  const std::size_t outputs = model.layers.back().bias.size();
  TargetUnits units{std::vector<double>(outputs), model.thresholds};
  units.unit.resize(outputs, 1);
  // The output bias is near the targets, so measuring from it keeps their variance exact.
  if (model.schema.task == Task::regression && !has_exponential_link(model.loss))
    units.origin = model.typical_outputs();
  return units;
}

/// The regression outputs that have no weight in any member.
std::vector<Index> constant_outputs(const Model& model) {
  if (model.transforms.outputs_need_inputs()) return {};
  std::vector<Index> outputs = indices_below(model.schema.targets.size());
  for (const Model* member : model.members()) {
    const Layer& head = member->layers.back();
    const std::size_t units = head.weight.size() / head.bias.size();
    std::erase_if(outputs, [&](Index k) {
      return std::ranges::any_of(std::span(head.weight).subspan(k * units, units),
                                 [](double weight) { return weight != 0; });
    });
  }
  return outputs;
}

}  // namespace

Evaluator::Evaluator(const Model& model, const data::Shard& shard)
    : shard_(&shard),
      loss_{model.loss, 0, model.quantile},
      is_exponential_(has_exponential_link(model.loss)),
      lacks_link_(is_exponential_ && model.transforms.targets.empty()),
      logged_(model.transforms_of_data().targets),
      units_(units_for_scoring(model)),
      scorer_(shard, loss_, units_, constant_outputs(model)),
      sums_(scorer_.sum_count()),
      predictions_(units_.unit.size()),
      outputs_(predictions_),
      scratch_(predictions_),
      class_weights_(shard.schema.labels.size()),
      targets_(shard.schema.targets.size(), {.largest = -1}),
      uncertainty_(shard) {
  std::erase_if(logged_, [](const Logarithm& log) { return log.power > 0; });
  // Pages that are never filled cost nothing, and a list that grows is held twice.
  if (!logged_.empty()) relative_errors_.reserve(shard.rows);
  if (has_own_score(loss_.kind)) rows_.reserve(shard.rows);
}

void Evaluator::standardise(std::span<const double> predictions) {
  constexpr double kLeast = std::numeric_limits<double>::min();
  for (std::size_t k = 0; k < predictions.size(); ++k) {
    outputs_[k] = is_exponential_ ? std::log(std::max(predictions[k], kLeast))
                                  : (predictions[k] - units_.origin[k]) / units_.unit[k];
  }
}

void Evaluator::add_targets(Index row, std::span<const double> outputs) {
  if (lacks_link_) {
    std::ranges::transform(outputs, predictions_.begin(), [](double z) { return std::exp(z); });
    outputs = predictions_;
  }
  standardise(outputs);
  scorer_.add(row, outputs_, scratch_, sums_);
  const double weight = shard_->weight(row);
  if (weight == 0) return;
  double squares = 0;
  double known = 0;
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    const double y = shard_->targets[row * outputs.size() + k];
    if (std::isnan(y)) continue;
    const double error = std::abs(outputs[k] - y);
    absolute_error_ += weight * error;
    below_ += y <= outputs[k] ? weight : 0;
    squares += error * error;
    ++known;
    if (error > targets_[k].largest)
      targets_[k] = {.largest = error, .largest_at = shard_->first_row + row};
  }
  cells_ += weight * known;
  uncertainty_.add(row, squares / std::max(known, 1.0));
  add_relative_error(row, outputs);
  if (has_own_score(loss_.kind)) rows_.push_back(row);
}

/// The mean over the row's logged targets, except those that are 0.
void Evaluator::add_relative_error(Index row, std::span<const double> predictions) {
  double sum = 0;
  double count = 0;
  for (const Logarithm& log : logged_) {
    const double ratio =
        predictions[log.index] / shard_->targets[row * predictions.size() + log.index];
    if (!std::isfinite(ratio)) continue;
    sum += std::abs(ratio - 1);
    ++count;
  }
  if (count > 0) relative_errors_.push_back({sum / count, shard_->weight(row)});
}

void Evaluator::add(Index row, std::span<const double> outputs) {
  const double weight = shard_->weight(row);
  weight_ += weight;
  ++samples_;
  if (shard_->schema.task == Task::regression) return add_targets(row, outputs);
  standardise(outputs);
  scorer_.add(row, outputs_, scratch_, sums_);
  const std::int32_t label = shard_->classes[row];
  uncertainty_.add(row, std::ranges::max_element(outputs) - outputs.begin() == label ? 1 : 0);
  if (label == data::Shard::kUnseenClass) return;
  class_weights_[label] += weight;
  if (outputs.size() != 2) return;
  if (has_probabilities(loss_.kind)) to_log_scores(loss_.kind, outputs_);
  ranked_.push_back({outputs_[1] - outputs_[0], label == 1 ? 0 : weight, label == 1 ? weight : 0});
}

Score Evaluator::brief_score(const comm::Communicator& comm) const {
  std::vector<double> sums = sums_;
  comm.allreduce(std::span(sums));
  return scorer_.score(sums);
}

/// The chance that a positive outranks a negative.
std::optional<double> Evaluator::area_under_roc(const comm::Communicator& comm) {
  if (class_weights_.size() != 2 || class_weights_[0] == 0 || class_weights_[1] == 0)
    return std::nullopt;
  return weight_of_ordered_pairs(comm, std::move(ranked_)) / class_weights_[0] / class_weights_[1];
}

void Evaluator::finish_targets(const comm::Communicator& comm, Evaluation& result) const {
  std::vector<double> largest;
  for (const TargetError& target : targets_) largest.push_back(target.largest);
  comm.allreduce(std::span(largest), comm::Reduction::max);
  std::vector<std::int64_t> places;
  for (std::size_t k = 0; k < targets_.size(); ++k)
    places.push_back(targets_[k].largest == largest[k] ? targets_[k].largest_at
                                                       : shard_->total_rows);
  comm.allreduce(std::span(places), comm::Reduction::min);

  const std::vector<double> variances = scorer_.variances(sums_);
  double total_variance = 0;
  for (std::size_t k = 0; k < targets_.size(); ++k) {
    const double variance = variances[k];
    total_variance += variance;
    result.targets.push_back({std::sqrt(scorer_.squared_error(sums_, k)), std::sqrt(variance),
                              std::max(largest[k], 0.0), places[k]});
  }
  result.baseline = std::sqrt(total_variance / static_cast<double>(targets_.size()));
}

OwnScore Evaluator::own_score(const comm::Communicator& comm, double loss) {
  standardise(best_constants(comm, target_columns(*shard_, rows_), loss_));
  std::vector<double> sums(sums_.size());
  for (const Index row : rows_) scorer_.add(row, outputs_, scratch_, sums);
  comm.allreduce(std::span(sums));
  const LossTraits traits = traits_of(loss_.kind);
  const double factor = traits.score_factor / static_cast<double>(targets_.size());
  return {traits.score_name, factor * loss, factor * scorer_.score(sums).loss};
}

Evaluation Evaluator::finish(const comm::Communicator& comm) {
  comm.allreduce(std::span(sums_));
  Evaluation result{scorer_.score(sums_), comm.allreduce(samples_)};
  std::array totals{weight_, absolute_error_, below_, cells_};
  comm.allreduce(std::span<double>(totals));
  const double weight = totals[0] > 0 ? totals[0] : 1;
  const auto [draws, standard_error] = uncertainty_.finish(comm, result.score.accuracy.has_value());
  result.draws = draws;
  result.standard_error = standard_error;
  if (shard_->schema.task == Task::regression) {
    if (result.standard_error && result.score.rmse > 0.0)
      *result.standard_error /= 2 * *result.score.rmse;  // from that of its square
    const double cells = totals[3] > 0 ? totals[3] : 1;
    result.score.mae = totals[1] / cells;
    finish_targets(comm, result);
    if (has_own_score(loss_.kind)) result.own = own_score(comm, result.score.loss);
    if (result.own && loss_.kind == Loss::quantile) result.own->share_below = totals[2] / cells;
    if (!logged_.empty()) {
      TargetColumns errors(1);
      errors.front().swap(relative_errors_);
      result.relative_error = quantiles_of(comm, std::move(errors), 0.5).front();
    }
  } else {
    comm.allreduce(std::span(class_weights_));
    result.score.auc = area_under_roc(comm);
    result.baseline = std::ranges::max(class_weights_) / weight;
  }
  return result;
}

Evaluation evaluate(const comm::Communicator& comm, const Model& model, const data::Shard& shard) {
  Evaluator evaluator(model, shard);
  for_each_labelled_row(comm, model, shard, [&](Index row, std::span<const double> outputs) {
    evaluator.add(row, outputs);
  });
  Evaluation result = evaluator.finish(comm);
  result.derivative_error = derivative_error_without(comm, model, shard);
  return result;
}

}  // namespace bcdnet::model
