#pragma once

#include "comm/communicator.hpp"
#include "linalg/products.hpp"
#include "model/loss.hpp"
#include "model/model.hpp"
#include "solver/ledger.hpp"
#include "solver/recipe.hpp"
#include "solver/setup/input_scaling.hpp"
#include "solver/setup/memory.hpp"
#include "solver/setup/target_units.hpp"
#include "solver/setup/training_set.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {

/// All that is fixed for the length of a run.
struct Problem {
  comm::Communicator comm;
  Recipe recipe;
  model::Architecture architecture;
  TrainingSet set;
  Scaling scaling;
  Tiling tiling;
  const model::Model* start = nullptr;  // --init-from
  std::vector<double> basis{};          // --input-rank: orthonormal rows, one after another

  /// This rank's part of about `count` training rows, the same ones on any rank count.
  std::vector<Index> sample_of(Index count) const {
    const Key key = Key(recipe.seed, Purpose::gram)[-1];
    const double fraction = static_cast<double>(count) / static_cast<double>(set.total);
    std::vector<Index> rows;
    std::ranges::copy_if(set.rows, std::back_inserter(rows), [&](Index row) {
      return key[set.shard->first_row + row].uniform() < fraction;
    });
    return rows;
  }
  std::vector<Index> gram_sample() const { return sample_of(recipe.anchored.metric.samples); }

  linalg::Rounding rounding() const {
    return recipe.execution.precision == Precision::bf16 ? linalg::Rounding::bf16
                                                         : linalg::Rounding::none;
  }

  const model::Regulariser& regulariser(int layer) const {
    return recipe.objective.regularisers[layer];
  }

  template <class T>
  model::LossFunction<T> loss() const {
    return {recipe.objective.loss, static_cast<T>(recipe.objective.label_smoothing),
            static_cast<T>(recipe.objective.quantile)};
  }

  /// What the outputs for the shard's row `row` are fitted to.
  template <class T>
  void read_target(Index row, std::span<T> y) const {
    const data::Shard& shard = *set.shard;
    if (shard.schema.task == Task::classification) return loss<T>().encode(shard.classes[row], y);
    const double* targets = shard.targets.data() + row * y.size();
    const double* origin = scaling.targets.origin.data();
    const double* unit = scaling.targets.unit.data();
#pragma omp simd
    for (std::size_t k = 0; k < y.size(); ++k)
      y[k] = static_cast<T>((targets[k] - origin[k]) / unit[k]);
    for (std::size_t k = 0; k < scaling.target_range.size(); ++k) {
      const double tame =
          std::clamp(targets[k], scaling.target_range[k].low, scaling.target_range[k].high);
      if (tame != targets[k]) y[k] = static_cast<T>((tame - origin[k]) / unit[k]);
    }
    for (const Index k : pinned_targets(shard, recipe.objective.loss))
      y[k] = std::isnan(y[k]) ? y[k] : 0;
  }
};

/// Calls `body` on consecutive pieces of `rows`.
template <class Body>
void for_each_tile(std::span<const Index> rows, Index tile_rows, Body body) {
  for (Index first = 0; first < std::ssize(rows); first += tile_rows) {
    body(rows.subspan(first, std::min(tile_rows, std::ssize(rows) - first)));
  }
}

}  // namespace bcdnet::solver
