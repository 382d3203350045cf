#pragma once

#include "solver/setup/platform.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

/// Collective. --preset simulation: tries networks on folds of the samples, and averages the best.
Result train_simulation(const comm::Communicator& comm, const Job& job, const Platform& platform);

/// Collective. The options of the network that it would try first.
Options first_simulation_network(const comm::Communicator& comm, const Job& job);

}  // namespace bcdnet::solver
