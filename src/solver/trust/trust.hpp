#pragma once

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

/// Collective.
std::vector<model::InputRange> training_ranges(const comm::Communicator& comm,
                                               const data::Shard& shard);

/// Collective. Gives the result's model its training ranges and, for a regression that held samples
/// out, its intervals. Any held-out outputs must still be as the networks gave them.
void record_trust(const comm::Communicator& comm, const data::Shard& shard, Result& result);

/// Collective. The rows that `start`, if it is not null, has trained on, and all of the shard's but
/// `unseen`, which ascend.
model::SeenRows seen_rows_after(const comm::Communicator& comm, const data::Shard& shard,
                                std::span<const std::int64_t> unseen, const model::Model* start);

}  // namespace bcdnet::solver
