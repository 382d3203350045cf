// The rows that a search holds out. A strategy tunes on the first folds and scores on later ones.
#pragma once

#include <optional>
#include <vector>

#include "solver/setup/training_set.hpp"

namespace bcdnet::solver {

struct HeldRows {
  std::optional<Fold> fold;  // what a network leaves out; empty for the share of --validation
  std::vector<Index> rows;   // those of them that it is judged on, in this rank's shard
};

using Folds = std::vector<HeldRows>;

/// Collective. The first `kept` of `count` folds.
Folds make_folds(const comm::Communicator& comm, const data::Shard& shard, int count, int kept,
                 std::uint64_t seed);

/// All their rows, as the first one. Where only certain rows may validate, it holds them all out.
HeldRows merged(const Folds& folds);

/// Collective. How many of the rows count, on all ranks.
Index count_rows(const comm::Communicator& comm, const data::Shard& shard,
                 std::span<const Index> rows);

}  // namespace bcdnet::solver
