#pragma once

#include <span>
#include <vector>

#include "bcdnet/summary.hpp"
#include "data/shard.hpp"
#include "linalg/matrix.hpp"

namespace bcdnet::model {

/// Regression outputs stand for origin + unit * output, per target.
struct TargetUnits {
  std::vector<double> origin;
  std::vector<double> unit;
};

/// Scores outputs against a shard's labels, as sums that add up over tiles, threads and ranks.
template <class T>
class Scorer {
 public:
  Scorer(const data::Shard& shard, Loss loss, TargetUnits units);

  std::size_t sum_count() const;
  /// Adds the sample in the shard's row `row` to `sums`, and leaves rubbish in `scratch`, which is
  /// as long as `outputs`.
  void add(Index row, std::span<const T> outputs, std::span<T> scratch,
           std::span<double> sums) const;
  Score score(std::span<const double> sums) const;
  /// Regression: the mean over samples of Σ y², in the outputs' units.
  double mean_squared_targets(std::span<const double> sums) const;
  /// Regression: the sum of the targets' variances, in the outputs' units.
  double total_variance(std::span<const double> sums) const;

 private:
  const data::Shard* shard_;
  Loss loss_;
  TargetUnits units_;
};

}  // namespace bcdnet::model
