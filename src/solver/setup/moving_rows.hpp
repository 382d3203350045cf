// Rows that change ranks.
#pragma once

#include "comm/communicator.hpp"
#include "comm/sharding.hpp"
#include "data/shard.hpp"

namespace bcdnet::solver {

/// Collective. The rows `wanted` of the data set, which may be other ones on each rank.
data::Shard take_rows(const comm::Communicator& all, const data::Shard& shard, comm::Range wanted);

/// Collective. An even share of the training rows followed by the user's validation rows.
data::Shard with_validation_rows(const comm::Communicator& comm, const data::Shard& train,
                                 const data::Shard& validation);

}  // namespace bcdnet::solver
