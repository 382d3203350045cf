#pragma once

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "linalg/matrix.hpp"

namespace bcdnet::solver {

/// Collective. How many dense inputs take more than two values, and so can have ramps.
Index count_graded_inputs(const comm::Communicator& comm, const data::Shard& shard);

}  // namespace bcdnet::solver
