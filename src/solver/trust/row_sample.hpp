// A bounded sample of rows that is the same on any rank count.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"

namespace bcdnet::solver {

/// Collective. The places in `rows` of about `wanted` of all ranks' rows, or of all if they are
/// fewer, in the data set's order. Rows without weight are left out.
std::vector<std::size_t> sample_places(const comm::Communicator& comm, const data::Shard& shard,
                                       std::span<const std::int64_t> rows, std::int64_t wanted);

}  // namespace bcdnet::solver
