#pragma once

#include "model/transforms/transforms.hpp"
#include "solver/search/folds.hpp"

namespace bcdnet::solver {

/// Rows to tune on, and others to score on.
struct Split {
  Folds folds{};
  int tuning = 1;
  /// Then every network holds out the same rows, whose halves are the two folds.
  bool is_shared = false;
  double held_share = 0;
};

/// Collective. Throws InputError if the samples or their groups are too few. Given the `state` of
/// --advance, the split is shared, and the held-out runs take turns.
Split split_rows(const comm::Communicator& comm, const data::Shard& shard, const Options& options,
                 const std::vector<model::Increment>& state = {});

}  // namespace bcdnet::solver
