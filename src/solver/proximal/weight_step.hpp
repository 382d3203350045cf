#pragma once

#include "model/layers/network.hpp"
#include "solver/problem.hpp"
#include "solver/proximal/block.hpp"
#include "solver/statistics/moments.hpp"

namespace bcdnet::solver {

/// Collective. The W and b steps of Algorithm 1 for one layer, from the summed moments of its
/// input and its residual. Solves in double, since the published α leave almost no ridge.
template <class T>
BlockOutcome update_weights(const Problem& problem, Ledger& ledger, const Moments<T>& moments,
                            int layer, Block block, model::Network<T>& network);

}  // namespace bcdnet::solver
