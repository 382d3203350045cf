// Signs that a table's score will mislead, or that its target calls for another option. Each is a
// line for the log. docs/judging.md states the rules.
#pragma once

#include <string>
#include <vector>

#include "config/settings.hpp"
#include "solver/train.hpp"

namespace bcdnet::report {

/// Collective; the lines are the root's. `settings` are as the user gave them.
std::vector<std::string> suspicions_of(const comm::Communicator& comm, const data::Shard& shard,
                                       const config::Settings& settings);

/// Collective. Whether many of the rows behind the run's held-out score are copies.
std::optional<std::string> suspicion_of_repeats(const comm::Communicator& comm,
                                                const data::Shard& shard,
                                                const solver::Result& run);

}  // namespace bcdnet::report
