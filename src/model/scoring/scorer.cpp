#include "model/scoring/scorer.hpp"
#include "data/encoding/column_code.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace bcdnet::model {
namespace {

// The sums: the weight, then two for classification or three for each regression target.
// Checkpoints hold them, so a target has its last two only where it needs them.
enum ClassSum { kWeight, kLoss, kCorrect };
enum TargetSum { kTarget = 1, kTargetSquared, kErrorSquared, kKnownWeight, kOwnLoss };

}  // namespace

template <class T>
Scorer<T>::Scorer(const data::Shard& shard, LossFunction<double> loss, TargetUnits units,
                  std::span<const Index> pinned)
    : shard_(&shard),
      loss_(loss),
      traits_(traits_of(loss.kind)),
      units_(std::move(units)),
      pinned_(pinned.begin(), pinned.end()),
      sums_per_target_(shard.has_missing_targets || has_own_score(loss.kind) ? kOwnLoss
                                                                             : kErrorSquared) {}

template <class T>
std::size_t Scorer<T>::sum_count() const {
  const data::Schema& schema = shard_->schema;
  return 1 + (schema.task == Task::classification ? 2 : sums_per_target_ * schema.outputs());
}

template <class T>
void Scorer<T>::add(Index row, std::span<const T> outputs, std::span<T> scratch,
                    std::span<double> sums) const {
  const double weight = shard_->weight(row);
  sums[kWeight] += weight;
  if (shard_->schema.task == Task::classification) {
    // A label that the model lacks is wrong, and costs what the least likely class would.
    const bool unseen = shard_->classes[row] == data::Shard::kUnseenClass;
    const LossFunction<T> loss{loss_.kind};
    loss.encode(unseen ? std::ranges::min_element(outputs) - outputs.begin() : shard_->classes[row],
                scratch);
    sums[kLoss] += weight * loss.value(outputs, scratch);
    const auto best = std::max_element(outputs.begin(), outputs.end()) - outputs.begin();
    if (best == shard_->classes[row]) sums[kCorrect] += weight;
    return;
  }
  add_targets(row, outputs, sums);
}

template <class T>
void Scorer<T>::add_targets(Index row, std::span<const T> outputs, std::span<double> sums) const {
  const double weight = shard_->weight(row);
  const bool is_exponential = traits_.link == Link::exponential;
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    const double y =
        (shard_->targets[row * outputs.size() + k] - units_.origin[k]) / units_.unit[k];
    if (std::isnan(y)) continue;
    const double z = outputs[k];
    const double error = (is_exponential ? std::exp(z) : z) - y;
    const std::span<double> target = sums.subspan(sums_per_target_ * k);
    target[kTarget] += weight * y;
    target[kTargetSquared] += weight * y * y;
    target[kErrorSquared] += weight * error * error;
    if (sums_per_target_ == kErrorSquared) continue;
    target[kKnownWeight] += weight;
    target[kOwnLoss] += weight * loss_.value({&z, 1}, {&y, 1});
  }
}

template <class T>
double Scorer<T>::weight_of(std::span<const double> sums, std::size_t target) const {
  const double weight = sums_per_target_ == kErrorSquared
                            ? sums[kWeight]
                            : sums[sums_per_target_ * target + kKnownWeight];
  return weight > 0 ? weight : 1;
}

template <class T>
double Scorer<T>::mean(std::span<const double> sums, std::size_t target) const {
  return units_.origin[target] +
         units_.unit[target] * sums[sums_per_target_ * target + kTarget] / weight_of(sums, target);
}

template <class T>
double Scorer<T>::own_variance(std::span<const double> sums, std::size_t target) const {
  constexpr double kCancelled = 1e-12;  // what rounding leaves of the sum of squares
  const std::span<const double> own = sums.subspan(sums_per_target_ * target);
  const double weight = weight_of(sums, target);
  const double spread = own[kTargetSquared] - own[kTarget] * own[kTarget] / weight;
  const double variance = spread / weight * units_.unit[target] * units_.unit[target];
  const bool is_constant =
      spread <= kCancelled * own[kTargetSquared] ||
      data::is_rounding_error(std::sqrt(variance), std::abs(mean(sums, target)));
  return is_constant ? 0 : variance;
}

template <class T>
std::vector<double> Scorer<T>::variances(std::span<const double> sums) const {
  std::vector<double> all;
  for (std::size_t k = 0; k < units_.unit.size(); ++k) all.push_back(own_variance(sums, k));
  const double widest = std::sqrt(std::ranges::max(all));
  for (const Index k : pinned_) {
    if (data::is_rounding_error(std::sqrt(all[k]), widest)) all[k] = 0;
  }
  return all;
}

template <class T>
Score Scorer<T>::score(std::span<const double> sums) const {
  const double weight = sums[kWeight] > 0 ? sums[kWeight] : 1;
  Score score;
  if (shard_->schema.task == Task::classification) {
    score.loss = sums[kLoss] / weight;
    score.accuracy = sums[kCorrect] / weight;
    return score;
  }
  const std::vector<double> variance = variances(sums);
  double r2_sum = 0;
  double r2_count = 0;
  double squared_loss = 0;
  double constants = 0;
  double constants_met = 0;
  for (std::size_t k = 0; k < units_.unit.size(); ++k) {
    const std::span<const double> target = sums.subspan(sums_per_target_ * k);
    if (shard_->has_missing_targets && target[kKnownWeight] == 0) continue;
    const double known = weight_of(sums, k);

    squared_loss += squared_error(sums, k) / 2;
    if (has_own_score(loss_.kind))
      score.loss += target[kOwnLoss] / known * std::pow(units_.unit[k], traits_.degree);
    if (variance[k] > 0) {
      r2_sum += 1 - squared_error(sums, k) / variance[k];
      ++r2_count;
    } else {
      ++constants;
      constants_met +=
          data::is_rounding_error(std::sqrt(squared_error(sums, k)), std::abs(mean(sums, k))) ? 1
                                                                                              : 0;
    }
  }
  if (!has_own_score(loss_.kind)) score.loss = squared_loss;
  // A constant has no R². If there is nothing else, say 1 if it is met and 0 if not, like
  // scikit-learn.
  score.r2 = r2_count > 0 ? r2_sum / r2_count : constants_met / std::max(constants, 1.0);
  score.rmse = rmse_of(squared_loss, std::ssize(units_.unit));
  return score;
}

template <class T>
double Scorer<T>::mean_squared_targets(std::span<const double> sums) const {
  double sum = 0;
  for (std::size_t k = 0; k < units_.unit.size(); ++k)
    sum += sums[sums_per_target_ * k + kTargetSquared];
  return sums[kWeight] > 0 ? sum / sums[kWeight] : 0;
}

template <class T>
double Scorer<T>::squared_error(std::span<const double> sums, std::size_t target) const {
  return sums[sums_per_target_ * target + kErrorSquared] / weight_of(sums, target) *
         units_.unit[target] * units_.unit[target];
}

template class Scorer<float>;
template class Scorer<double>;

}  // namespace bcdnet::model
