#pragma once

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// Collective. Refuses what no schema could accept: an infinite value, a bad weight.
void check_cells(const comm::Communicator& comm, const RawShard& raw);

/// Collective. Turns the features into inputs and numbers the classes as `schema` says.
Shard encode(const comm::Communicator& comm, RawShard raw, const Schema& schema,
             const Request& request);

}  // namespace bcdnet::data
