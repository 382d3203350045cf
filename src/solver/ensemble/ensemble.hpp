#pragma once

#include "solver/setup/platform.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

/// Collective. Trains options.ensemble networks, each without its own fold of the samples.
Result train_ensemble(const comm::Communicator& comm, const Job& job, const Platform& platform);

}  // namespace bcdnet::solver
