// What each kind of residual weighs: the inverse of its measured noise. residuals.hpp lists them.
#pragma once

#include <span>

#include "solver/recipe.hpp"

namespace bcdnet::solver::joint {

/// Moves the weights half of the way, in logarithms, to what `noise`, each channel's mean square,
/// asks for. The values' weights keep a geometric mean of 1.
void weigh_channels(const JointRecipe& recipe, Index outputs, std::span<const double> noise,
                    std::span<double> weights);

}  // namespace bcdnet::solver::joint
