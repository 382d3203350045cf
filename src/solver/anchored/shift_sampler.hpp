#pragma once

#include <vector>

#include "solver/anchored/tile.hpp"

namespace bcdnet::solver {

/// Picks the samples that are worth a backward pass. One whose residual r is shorter than
/// --shift-threshold c is kept with probability p = ‖r‖ / c and weighs 1 / p times as much, so
/// every sum over samples keeps its expected value.
template <class T>
class ShiftSampler {
 public:
  /// A sampled tile is filled up to a multiple of this with rows of weight zero, since each new
  /// row count would compile a new product.
  static constexpr Index kRowMultiple = 16;

  ShiftSampler(const Problem& problem, const model::Architecture& architecture);

  /// Chooses among the rows of `whole`, whose last δ holds weight times residual. The result has
  /// its rows and weights, and gets its values from `gather`.
  Tile<T> choose(const Tile<T>& whole);
  /// Fills the rows [begin, end) of `chosen`. Safe on all threads.
  void gather(const Tile<T>& whole, const Tile<T>& chosen, Index begin, Index end) const;

 private:
  const Problem* problem_;
  Index capacity_;
  model::LevelBuffers<T> a_, deltas_, slopes_;
  std::vector<Index> sources_, rows_;  // places in the whole tile, and in the shard
  std::vector<T> weights_;
};

}  // namespace bcdnet::solver
