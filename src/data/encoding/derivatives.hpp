// The targets' derivatives, from the user's columns to the network's inputs.
#pragma once

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// Collective. Must come before the words are settled, which takes "inf" for a missing value.
void refuse_infinite_derivatives(const comm::Communicator& comm, const Cells& derivatives);

/// Collective. `shard` has its schema, and `raw` still has its missing features.
void encode_derivatives(const comm::Communicator& comm, const RawShard& raw, Shard& shard);

}  // namespace bcdnet::data
