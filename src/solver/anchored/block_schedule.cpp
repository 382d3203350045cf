#include "solver/anchored/block_schedule.hpp"

#include <numeric>

#include "support/random_keys.hpp"

namespace bcdnet::solver {

BlockSchedule::BlockSchedule(const TrainingSet& set, Index count, std::uint64_t seed)
    : set_(&set), count_(count), seed_(seed), blocks_(count > 1 ? count : 0) {
  for (std::vector<Index>& block : blocks_) block.reserve(std::ssize(set.rows) / count + 2);
}

std::span<const Index> BlockSchedule::rows(Index step) {
  if (count_ == 1) return set_->rows;
  if (dealt_epoch_ != step / count_) deal(step / count_);
  return blocks_[step % count_];
}

void BlockSchedule::deal(Index epoch) {
  for (std::vector<Index>& block : blocks_) block.clear();
  std::vector<Index> block_of(count_);
  for (Index i = 0; i < std::ssize(set_->rows); ++i) {
    const Index position = set_->first_position + i;
    if (i == 0 || position % count_ == 0) {  // std::shuffle differs between standard libraries
      const Key key = Key(seed_, Purpose::blocks)[epoch][position / count_];
      std::iota(block_of.begin(), block_of.end(), 0);
      for (Index j = count_ - 1; j > 0; --j) std::swap(block_of[j], block_of[key[j].below(j + 1)]);
    }
    blocks_[block_of[position % count_]].push_back(set_->rows[i]);
  }
  dealt_epoch_ = epoch;
}

}  // namespace bcdnet::solver
