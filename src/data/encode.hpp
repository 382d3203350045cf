#pragma once

#include "comm/communicator.hpp"
#include "data/cells.hpp"

namespace bcdnet::data {

/// Collective. Refuses what no schema could accept: no rows, an infinite value, a missing label.
void check_cells(const comm::Communicator& comm, const RawShard& raw);

/// Collective. Imputes, one-hot encodes and numbers the classes as `schema` says.
Shard encode(const comm::Communicator& comm, RawShard raw, const Schema& schema,
             const Notify& notify);

}  // namespace bcdnet::data
