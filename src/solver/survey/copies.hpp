// Rows with equal inputs, and whether new data would repeat them as well.
#pragma once

#include <cstdint>
#include <span>

#include "comm/communicator.hpp"
#include "data/shard.hpp"

namespace bcdnet::solver {

struct Copies {
  double share = 0;           // of the rows that were looked up, those that have a copy
  double distinct_share = 1;  // the distinct rows among them, over all
};

/// Collective. Looks up a few thousand of `wanted` among `all`, which hold each of them `itself`
/// times. Both are each rank's part of a list of hashes.
Copies count_copies(const comm::Communicator& comm, std::span<const std::uint64_t> wanted,
                    std::span<const std::uint64_t> all, int itself);

/// Collective. False if the columns of `shard` have so few values that chance explains the copies.
bool exceeds_chance(const comm::Communicator& comm, const data::Shard& shard, const Copies& copies);

}  // namespace bcdnet::solver
