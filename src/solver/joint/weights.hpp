// Where the weights of `joint` start, and how they become a model.
#pragma once

#include <span>
#include <vector>

#include "solver/joint/output_basis.hpp"
#include "solver/joint/pass.hpp"

namespace bcdnet::solver::joint {

/// Each input's weights have the recipe's spread, or 1 / √inputs.
std::vector<double> input_spreads(const Problem& problem);

/// Random hidden layers under a zero head, or those of --init-from.
std::vector<double> initial_weights(const Problem& problem, const Shape& shape,
                                    const OutputBasis& basis);

model::Model to_model(const Problem& problem, const Shape& shape, const OutputBasis& basis,
                      std::span<const double> weights);

}  // namespace bcdnet::solver::joint
