// --advance without --label: a row's targets are the state in the next row of its group.
#pragma once

#include <cstdint>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"

namespace bcdnet::job {

struct PairedRows {
  data::Shard shard;
  std::vector<double> step_lengths;  // by row, if there was a clock
};

/// Collective. Keeps the rows that have a next one, and gives them their targets: the inputs
/// `state` of that row. Each group's rows come together, in their order. `clock` is null, or has a
/// time for each row.
PairedRows pair_with_next_rows(const comm::Communicator& comm, data::Shard rows,
                               const std::vector<std::int64_t>& state,
                               const std::vector<double>* clock);

}  // namespace bcdnet::job
