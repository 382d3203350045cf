#pragma once

#include <span>
#include <vector>

#include "model/scoring/scorer.hpp"
#include "solver/problem.hpp"
#include "solver/statistics/thread_sums.hpp"

namespace bcdnet::solver {

/// The training loss and score of the samples that a pass has seen.
template <class T>
class Tally {
 public:
  explicit Tally(const Problem& problem);

  Index size() const { return static_cast<Index>(scorer_.sum_count()) + kOwnSums; }
  /// Safe on all threads. Leaves rubbish in `y`.
  void add(std::span<const Index> rows, View<const T> outputs, View<T> y);
  /// This rank's sums since the last call. The functions below read them, or sums of them.
  std::vector<double> take() { return sums_.take(); }

  static double weight(std::span<const double> sums) { return sums[0]; }
  /// The mean loss as it is trained: with class weights and smoothing, on standardised targets.
  static double mean_loss(std::span<const double> sums) { return sums[1] / sums[0]; }
  /// The same for a network whose outputs are all zero. It is never less than on the whole set.
  double untrained_loss(std::span<const double> sums) const;
  Score score(std::span<const double> sums) const { return scorer_.score(sums.subspan(kOwnSums)); }

 private:
  static constexpr Index kOwnSums = 2;

  const Problem* problem_;
  model::Scorer<T> scorer_;
  ThreadSums<double> sums_;
};

}  // namespace bcdnet::solver
