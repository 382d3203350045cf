#pragma once

#include "model/layers/network.hpp"
#include "solver/anchored/lookups.hpp"
#include "solver/problem.hpp"

namespace bcdnet::solver {

/// Collective. He's initialisation, adapted to each activation's range. The head stays at zero.
template <class T>
void initialise_hidden(const Problem& problem, const Owners& owners, model::Network<T>& network,
                       Lookups<T>& lookups);

}  // namespace bcdnet::solver
