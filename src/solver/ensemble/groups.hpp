// How ranks share an ensemble: in groups that each hold all the data and train members in turn.
#pragma once

#include "comm/communicator.hpp"
#include "data/shard.hpp"

namespace bcdnet::solver {

/// Rank r belongs to group r mod G, which trains the members m with m mod G the same.
int group_count(int ranks, int members, double data_bytes, double memory_bytes_per_rank);

/// Collective over `all`. This rank's even share, within `group`, of the whole data set.
data::Shard share_within_group(const comm::Communicator& all, const comm::Communicator& group,
                               const data::Shard& shard);

}  // namespace bcdnet::solver
