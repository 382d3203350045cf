// Checks --derivatives against the values, before any training: between neighbouring samples the
// change of a target should be about the mean of their gradients times the step.
#pragma once

#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"

namespace bcdnet::solver {

/// Collective. A warning for each likely slip: a wrong sign, unit or order.
std::vector<std::string> check_derivatives(const comm::Communicator& comm,
                                           const data::Shard& shard);

}  // namespace bcdnet::solver
