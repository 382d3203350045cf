// Targets with nothing to learn. A network that tried would spend its units on them, and `joint`
// would take their noise for that of all the targets.
#pragma once

#include <cstdint>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"

namespace bcdnet::solver {

/// Collective. Ascending: the constant targets, and those that show no dependence on the inputs in
/// samples so dense that it would show.
std::vector<std::int64_t> find_noise_targets(const comm::Communicator& comm,
                                             const data::Shard& shard);

}  // namespace bcdnet::solver
