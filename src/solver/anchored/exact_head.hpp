#pragma once

#include "solver/anchored/block_passes.hpp"

namespace bcdnet::solver {

/// Collective. Fits the head to all the training samples by least squares, in f64, which resolves
/// directions of the last hidden layer that a block's Gram matrix in f32 cannot. The caller
/// publishes the root's result.
template <class T>
void fit_head_exactly(const Problem& problem, Ledger& ledger, BlockPasses<T>& passes,
                      std::span<const T> mean_guess, model::Network<T>& network);

}  // namespace bcdnet::solver
