#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "bcdnet/summary.hpp"
#include "data/shard.hpp"
#include "linalg/matrix.hpp"
#include "model/loss.hpp"

namespace bcdnet::model {

/// Regression outputs stand for origin + unit * output, per target, after the loss's link.
struct TargetUnits {
  std::vector<double> origin;
  std::vector<double> unit;
};

inline double rmse_of(double squared_loss, Index targets) {
  return std::sqrt(2 * squared_loss / static_cast<double>(targets));
}

/// Scores outputs against a shard's labels, as sums that add up over tiles, threads and ranks.
template <class T>
class Scorer {
 public:
  /// `pinned` ascend: the targets that are predicted as constants.
  Scorer(const data::Shard& shard, LossFunction<double> loss, TargetUnits units,
         std::span<const Index> pinned);

  std::size_t sum_count() const;
  /// Adds the sample in the shard's row `row` to `sums`, and leaves rubbish in `scratch`, which is
  /// as long as `outputs`.
  void add(Index row, std::span<const T> outputs, std::span<T> scratch,
           std::span<double> sums) const;
  Score score(std::span<const double> sums) const;
  /// Regression: the mean over samples of Σ y², in the outputs' units.
  double mean_squared_targets(std::span<const double> sums) const;
  /// Regression: the targets' variances, in their units. That of a constant is 0, and so is that of
  /// a
  /// pinned target which is only roundoff beside the others.
  std::vector<double> variances(std::span<const double> sums) const;
  /// Regression: one target's mean squared error, in its units.
  double squared_error(std::span<const double> sums, std::size_t target) const;

 private:
  void add_targets(Index row, std::span<const T> outputs, std::span<double> sums) const;
  /// Of the target's known cells; 1 if there are none.
  double weight_of(std::span<const double> sums, std::size_t target) const;
  double mean(std::span<const double> sums, std::size_t target) const;
  /// 0 if it is only rounding.
  double own_variance(std::span<const double> sums, std::size_t target) const;

  const data::Shard* shard_;
  LossFunction<double> loss_;
  LossTraits traits_;
  TargetUnits units_;
  std::vector<Index> pinned_;
  std::size_t sums_per_target_;
};

}  // namespace bcdnet::model
