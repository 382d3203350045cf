// Tables with too few rows or groups to spare some for a score, or too few for their columns to
// trust a network. docs/judging.md describes what is done about both.
#pragma once

#include "solver/setup/platform.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

/// Collective.
bool is_small_table(const comm::Communicator& comm, const Job& job);

/// Collective.
Result train_small_table(const comm::Communicator& comm, const Job& job, const Platform& platform);

}  // namespace bcdnet::solver
