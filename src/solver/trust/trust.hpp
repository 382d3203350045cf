#pragma once

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

/// Collective. Gives the result's model its training ranges and, for a regression that held samples
/// out, its intervals. Any held-out outputs must still be as the networks gave them.
void record_trust(const comm::Communicator& comm, const data::Shard& shard, Result& result);

}  // namespace bcdnet::solver
