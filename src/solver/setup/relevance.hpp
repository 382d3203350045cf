// How much each column of a table matters, and the scaling by it.
#pragma once

#include <span>
#include <vector>

#include "solver/problem.hpp"

namespace bcdnet::solver {

/// Collective. A factor for each feature, from how far the outputs of `pilot`, a model of
/// `problem`, move when that feature's inputs are replaced by their means.
std::vector<double> measure_relevance(const Problem& problem, const model::Model& pilot);

/// Multiplies each feature's dense inputs, and their ramps, by its factor. Throws InputError unless
/// there is one for each feature, or none.
void scale_by_relevance(std::span<const double> factors, const data::Schema& schema,
                        const Recipe& recipe, Scaling& scaling);

}  // namespace bcdnet::solver
