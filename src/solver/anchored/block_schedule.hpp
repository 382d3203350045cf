#pragma once

#include <span>
#include <vector>

#include "solver/setup/training_set.hpp"

namespace bcdnet::solver {

/// Deals the training samples into blocks. Each run of `count` consecutive samples gives one to
/// every block, so any contiguous shard has an even share of each, even in a file sorted by label.
class BlockSchedule {
 public:
  BlockSchedule(const TrainingSet& set, Index count, std::uint64_t seed);

  Index count() const { return count_; }
  /// This rank's rows in the block of step `step`, ascending.
  std::span<const Index> rows(Index step);

 private:
  void deal(Index epoch);

  const TrainingSet* set_;
  Index count_;
  std::uint64_t seed_;
  Index dealt_epoch_ = -1;
  std::vector<std::vector<Index>> blocks_;
};

}  // namespace bcdnet::solver
