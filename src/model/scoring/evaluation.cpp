#include "model/scoring/evaluation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "model/inference/inference.hpp"
#include "model/loss.hpp"
#include "model/scoring/derivative_error.hpp"

namespace bcdnet::model {

Evaluator::Evaluator(const Model& model, const data::Shard& shard)
    : shard_(&shard),
      loss_(model.loss),
      // The output bias is near the targets, so measuring from it keeps their variance exact.
      origin_(model.typical_outputs()),
      scorer_(shard, model.loss, {origin_, std::vector<double>(origin_.size(), 1)}),
      sums_(scorer_.sum_count()),
      outputs_(origin_.size()),
      scratch_(origin_.size()),
      class_weights_(shard.schema.labels.size()),
      targets_(shard.schema.targets.size(), {.largest = -1}),
      uncertainty_(shard) {
  if (shard.schema.task == Task::classification) std::ranges::fill(origin_, 0);
}

void Evaluator::add(Index row, std::span<const double> outputs) {
  const double weight = shard_->weight(row);
  weight_ += weight;
  ++samples_;
  for (std::size_t k = 0; k < outputs.size(); ++k) outputs_[k] = outputs[k] - origin_[k];
  scorer_.add(row, outputs_, scratch_, sums_);
  if (shard_->schema.task == Task::regression) {
    double squares = 0;
    for (std::size_t k = 0; k < outputs.size() && weight > 0; ++k) {
      const double error = std::abs(outputs[k] - shard_->targets[row * outputs.size() + k]);
      absolute_error_ += weight * error;
      squares += error * error;
      if (error > targets_[k].largest)
        targets_[k] = {.largest = error, .largest_at = shard_->first_row + row};
    }
    return uncertainty_.add(row, squares / static_cast<double>(outputs.size()));
  }
  const std::int32_t label = shard_->classes[row];
  uncertainty_.add(row, std::ranges::max_element(outputs) - outputs.begin() == label ? 1 : 0);
  if (label == data::Shard::kUnseenClass) return;
  class_weights_[label] += weight;
  if (outputs.size() != 2) return;
  if (has_probabilities(loss_)) to_log_scores(loss_, outputs_);
  (label == 1 ? positives_ : negatives_).push_back({outputs_[1] - outputs_[0], weight});
}

Score Evaluator::brief_score(const comm::Communicator& comm) const {
  std::vector<double> sums = sums_;
  comm.allreduce(std::span(sums));
  return scorer_.score(sums);
}

/// The chance that a positive outranks a negative, ties counting half. Each rank in turn shows its
/// positives to all the negatives, which is exact and needs no rank to hold all the samples.
std::optional<double> Evaluator::area_under_roc(const comm::Communicator& comm) {
  if (class_weights_.size() != 2 || class_weights_[0] == 0 || class_weights_[1] == 0)
    return std::nullopt;
  std::ranges::sort(negatives_, {}, &Ranked::margin);
  std::ranges::sort(positives_, {}, &Ranked::margin);
  std::vector<std::int64_t> counts(comm.size());
  counts[comm.rank()] = std::ssize(positives_);
  comm.allreduce(std::span(counts));

  double area = 0;
  std::vector<Ranked> shown;
  for (int rank = 0; rank < comm.size(); ++rank) {
    if (rank == comm.rank()) shown = positives_;
    shown.resize(counts[rank]);
    comm.broadcast(std::as_writable_bytes(std::span(shown)), rank);
    double weight_below = 0;
    double weight_up_to = 0;
    auto below = negatives_.begin();
    auto up_to = negatives_.begin();
    for (const auto& [margin, weight] : shown) {
      for (; below != negatives_.end() && below->margin < margin; ++below)
        weight_below += below->weight;
      for (; up_to != negatives_.end() && up_to->margin <= margin; ++up_to)
        weight_up_to += up_to->weight;
      area += weight * (weight_below + weight_up_to) / 2;
    }
  }
  return comm.allreduce(area) / class_weights_[0] / class_weights_[1];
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

  double total_variance = 0;
  for (std::size_t k = 0; k < targets_.size(); ++k) {
    const double variance = scorer_.variance(sums_, k);
    total_variance += variance;
    result.targets.push_back({std::sqrt(scorer_.squared_error(sums_, k)), std::sqrt(variance),
                              std::max(largest[k], 0.0), places[k]});
  }
  result.baseline = std::sqrt(total_variance / static_cast<double>(targets_.size()));
}

Evaluation Evaluator::finish(const comm::Communicator& comm) {
  comm.allreduce(std::span(sums_));
  Evaluation result{scorer_.score(sums_), comm.allreduce(samples_)};
  std::array totals{weight_, absolute_error_};
  comm.allreduce(std::span<double>(totals));
  const double weight = totals[0] > 0 ? totals[0] : 1;
  result.standard_error = uncertainty_.finish(comm, result.score.accuracy.has_value());
  if (shard_->schema.task == Task::regression) {
    if (result.standard_error && result.score.rmse > 0.0)
      *result.standard_error /= 2 * *result.score.rmse;  // from that of its square
    const auto targets = static_cast<double>(origin_.size());
    result.score.mae = totals[1] / weight / targets;
    finish_targets(comm, result);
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
