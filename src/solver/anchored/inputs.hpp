#pragma once

#include <span>
#include <vector>

#include "model/input_reader.hpp"
#include "solver/problem.hpp"

namespace bcdnet::solver {

/// What the first layer sees, ramps apart: the scaled features, clipped under --scale robust, or
/// their coordinates in the subspace of --input-rank, which are computed once.
template <class T>
class Inputs {
 public:
  explicit Inputs(const Problem& problem);

  /// Collective. Finds the subspace, if there is to be one, and projects the shard onto it.
  void prepare(Ledger& ledger);

  Index width() const {
    return basis_.rows() > 0 ? basis_.rows() : problem_->architecture.widths[0];
  }
  /// Orthonormal rows; none without --input-rank.
  View<const T> basis() const { return basis_.view(); }
  std::vector<double> mean() const;

  void read(std::span<const Index> rows, View<T> out) const;

  /// This rank's part of about `count` training rows, the same ones on any rank count.
  std::vector<Index> sample(Index count) const;

 private:
  void improve_basis(std::span<const Index> rows, View<T> tile, Ledger& ledger);
  void project_shard(View<T> tile);
  void clip(View<T> x) const;

  const Problem* problem_;
  model::InputReader<T> reader_;
  std::vector<T> lows_, highs_;
  Matrix<T> basis_;
  Matrix<T> coordinates_;  // by shard row
};

/// Calls `body` on consecutive pieces of `rows`.
template <class Body>
void for_each_tile(std::span<const Index> rows, Index tile_rows, Body body) {
  for (Index first = 0; first < std::ssize(rows); first += tile_rows) {
    body(rows.subspan(first, std::min(tile_rows, std::ssize(rows) - first)));
  }
}

}  // namespace bcdnet::solver
