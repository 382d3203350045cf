#pragma once

#include <span>

#include "model/layers/network.hpp"
#include "solver/anchored/noise.hpp"
#include "solver/problem.hpp"

namespace bcdnet::solver {

/// Some rows of the shard, with their values at every level during one step.
template <class T>
struct Tile {
  Index step;
  std::span<const Index> rows;
  std::span<T> weights;
  model::Levels<T> a;
  model::Levels<T> delta;
  model::Levels<T> slopes;  // of the smooth activations

  Index size() const { return std::ssize(rows); }

  Tile slice(Index begin, Index end) const {
    return {step,
            rows.subspan(begin, end - begin),
            weights.subspan(begin, end - begin),
            a.row_range(begin, end),
            delta.row_range(begin, end),
            slopes.row_range(begin, end)};
  }

  RowKeys keys(const Problem& problem, Purpose purpose, int level = 0) const {
    return {Key(problem.recipe.seed, purpose)[step][level], problem.set.shard->first_row, rows};
  }
};

/// The levels from 1 up to this one, exclusive, keep the slopes of their activations.
inline int end_of_slopes(const model::Architecture& architecture) {
  return std::ranges::any_of(architecture.activations, model::is_smooth) ? architecture.layers()
                                                                         : 1;
}

}  // namespace bcdnet::solver
