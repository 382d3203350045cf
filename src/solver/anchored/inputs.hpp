#pragma once

#include <span>
#include <vector>

#include "model/inference/input_reader.hpp"
#include "solver/problem.hpp"

namespace bcdnet::solver {

/// What the first layer sees, ramps apart: the scaled features, clipped under --scale robust, or
/// their coordinates in the subspace of --input-rank, which are computed once.
template <class T>
class Inputs {
 public:
  explicit Inputs(const Problem& problem);

  /// Projects the shard onto the subspace, if there is one.
  void project();

  Index width() const {
    return basis_.rows() > 0 ? basis_.rows() : problem_->architecture.widths[0];
  }
  /// Orthonormal rows; none without --input-rank.
  View<const T> basis() const { return basis_.view(); }
  std::vector<double> mean() const;

  void read(std::span<const Index> rows, View<T> out) const;

 private:
  void clip(View<T> x) const;

  const Problem* problem_;
  model::InputReader<T> reader_;
  std::vector<T> lows_, highs_;
  Matrix<T> basis_;
  Matrix<T> coordinates_;  // by shard row
};

}  // namespace bcdnet::solver
