// How a model of --advance fares when it is fed its own outputs.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/scoring/roll_outs.hpp"
#include "solver/train.hpp"

namespace bcdnet::report {

struct Rolled {
  const char* split;
  model::RollOuts roll_outs;
};

/// Collective. On the test split, or else the validation rows, or else all: the first that has
/// runs. On all too if their runs are far longer, and diverge.
std::optional<Rolled> assess_roll_outs(const comm::Communicator& comm, const solver::Result& run,
                                       const data::Shard& train, const data::Shard* test);

/// Empty if the model holds.
std::string warning_of(const model::RollOuts& roll_outs);

/// Also if there were no runs to judge it by.
std::string warning_of(const std::optional<Rolled>& rolled);

/// For the log.
std::vector<std::string> table_of(const Rolled& rolled);

}  // namespace bcdnet::report
