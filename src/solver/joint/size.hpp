// How large a network `joint` can take, and what it needs for one.
#pragma once

#include "solver/recipe.hpp"
#include "solver/setup/memory.hpp"

namespace bcdnet::solver::joint {

/// A step then takes seconds, and the root gigabytes.
inline constexpr Index kMostWeights = 8000;

/// How many outputs the trained network has; see output_basis.hpp.
Index output_count(const JointRecipe& recipe, const model::Architecture& architecture);
/// The architecture's widths, with that count as the last.
std::vector<Index> trained_widths(const JointRecipe& recipe,
                                  const model::Architecture& architecture);
Index weight_count(const JointRecipe& recipe, const model::Architecture& architecture);

/// Throws InputError, with widths that would do, if the network has too many weights.
void require_small(const JointRecipe& recipe, const model::Architecture& architecture);

Footprint footprint(const Recipe& recipe, const model::Architecture& architecture, Index rows);

}  // namespace bcdnet::solver::joint
