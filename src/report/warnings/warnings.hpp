// Signs that a score will mislead, or that a target calls for another option. Each is a line for
// the log. docs/judging.md states the rules. All are collective, and the lines are the root's.
#pragma once

#include <string>
#include <vector>

#include "config/settings.hpp"
#include "solver/train.hpp"

namespace bcdnet::report {

/// All of them, for a job whose samples have been surveyed. `settings` are as the user gave them.
std::vector<std::string> warnings_of(const comm::Communicator& comm, const solver::Job& job,
                                     const config::Settings& settings);

/// About rows that are copies of others, or that the start has seen.
std::vector<std::string> warnings_of_repeats(const comm::Communicator& comm,
                                             const solver::Job& job);

/// About values far from the rest of their column.
std::vector<std::string> warnings_of_strays(const comm::Communicator& comm,
                                            const data::Shard& shard);

}  // namespace bcdnet::report
