// How ranks share a search: in groups that each hold all the data and train networks in turn.
#pragma once

#include <optional>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

/// As many as finish so many networks soonest, if memory allows.
int group_count(int ranks, int networks, double data_bytes, double memory_bytes_per_rank);

/// Groups of neighbouring ranks, which are most likely to share a node.
class Groups {
 public:
  /// Collective. Deals the data to each group, unless there is only one.
  Groups(const comm::Communicator& all, const data::Shard& shard, int count);

  int count() const { return count_; }
  int mine() const { return mine_; }
  int root_of(int group) const { return (group * ranks_ + count_ - 1) / count_; }
  const comm::Communicator& comm() const { return comm_; }
  const data::Shard& shard() const { return share_ ? *share_ : *whole_; }
  ScalingCache& scalings() { return scalings_; }

  /// A group for each network. The costliest goes first, to the group that has the least to do.
  std::vector<int> assign(const std::vector<double>& costs) const;

 private:
  int ranks_, count_, mine_;
  comm::Communicator comm_;
  const data::Shard* whole_;
  std::optional<data::Shard> share_;
  ScalingCache scalings_;
};

}  // namespace bcdnet::solver
