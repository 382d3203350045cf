// --conserve.
#pragma once

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/transforms/transforms.hpp"

namespace bcdnet::solver {

/// Collective. Gives the transforms the linear laws that every row's targets obey to rounding. If
/// they have a state, those are laws of its changes.
void find_laws(const comm::Communicator& comm, const data::Shard& shard,
               model::Transforms& transforms);

}  // namespace bcdnet::solver
