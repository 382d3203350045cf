#include "model/scoring/scorer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/loss.hpp"

namespace bcdnet::model {
namespace {

// The sums: the weight, then two for classification or three for each regression target.
enum ClassSum { kWeight, kLoss, kCorrect };
enum TargetSum { kTarget = 1, kTargetSquared, kErrorSquared };
constexpr std::size_t kSumsPerTarget = 3;

}  // namespace

template <class T>
Scorer<T>::Scorer(const data::Shard& shard, Loss loss, TargetUnits units)
    : shard_(&shard), loss_(loss), units_(std::move(units)) {}

template <class T>
std::size_t Scorer<T>::sum_count() const {
  const data::Schema& schema = shard_->schema;
  return 1 + (schema.task == Task::classification ? 2 : kSumsPerTarget * schema.outputs());
}

template <class T>
void Scorer<T>::add(Index row, std::span<const T> outputs, std::span<T> scratch,
                    std::span<double> sums) const {
  const double weight = shard_->weight(row);
  sums[kWeight] += weight;
  if (shard_->schema.task == Task::classification) {
    // A label that the model lacks is wrong, and costs what the least likely class would.
    const bool unseen = shard_->classes[row] == data::Shard::kUnseenClass;
    const LossFunction<T> loss{loss_};
    loss.encode(unseen ? std::ranges::min_element(outputs) - outputs.begin() : shard_->classes[row],
                scratch);
    sums[kLoss] += weight * loss.value(outputs, scratch);
    const auto best = std::max_element(outputs.begin(), outputs.end()) - outputs.begin();
    if (best == shard_->classes[row]) sums[kCorrect] += weight;
    return;
  }
  for (std::size_t k = 0; k < outputs.size(); ++k) {
    const double y =
        (shard_->targets[row * outputs.size() + k] - units_.origin[k]) / units_.unit[k];
    const std::span<double> target = sums.subspan(kSumsPerTarget * k);
    target[kTarget] += weight * y;
    target[kTargetSquared] += weight * y * y;
    target[kErrorSquared] += weight * (outputs[k] - y) * (outputs[k] - y);
  }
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
  double r2_sum = 0;
  for (std::size_t k = 0; k < units_.unit.size(); ++k) {
    const std::span<const double> target = sums.subspan(kSumsPerTarget * k);
    const double error = target[kErrorSquared];
    const double spread = target[kTargetSquared] - target[kTarget] * target[kTarget] / weight;
    score.loss += error / weight * units_.unit[k] * units_.unit[k] / 2;
    // A constant target has no R²; like scikit-learn, say 1 if it is met and 0 if not.
    const bool constant = spread <= 1e-12 * target[kTargetSquared];
    r2_sum += constant ? static_cast<double>(error == 0) : 1 - error / spread;
  }
  score.r2 = r2_sum / static_cast<double>(units_.unit.size());
  score.rmse = rmse_of(score.loss, std::ssize(units_.unit));
  return score;
}

template <class T>
double Scorer<T>::mean_squared_targets(std::span<const double> sums) const {
  double sum = 0;
  for (std::size_t k = 0; k < units_.unit.size(); ++k)
    sum += sums[kSumsPerTarget * k + kTargetSquared];
  return sums[kWeight] > 0 ? sum / sums[kWeight] : 0;
}

template <class T>
double Scorer<T>::variance(std::span<const double> sums, std::size_t target) const {
  const double weight = sums[kWeight] > 0 ? sums[kWeight] : 1;
  const std::span<const double> own = sums.subspan(kSumsPerTarget * target);
  return std::max(own[kTargetSquared] / weight - std::pow(own[kTarget] / weight, 2), 0.0);
}

template <class T>
double Scorer<T>::squared_error(std::span<const double> sums, std::size_t target) const {
  return sums[kSumsPerTarget * target + kErrorSquared] / (sums[kWeight] > 0 ? sums[kWeight] : 1);
}

template class Scorer<float>;
template class Scorer<double>;

}  // namespace bcdnet::model
