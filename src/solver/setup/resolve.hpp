#pragma once

#include "data/schema.hpp"
#include "solver/recipe.hpp"

namespace bcdnet::solver {

/// The least --head-prox under which a head can be held.
inline constexpr double kHoldingProx = 10;

/// `options` come from with_defaults, with the platform's execution; `samples` of the data train.
Recipe resolve(const Options& options, const data::Schema& schema, Index samples,
               bool warm_start = false);

void depart(const Departures& departures, Recipe& recipe);

}  // namespace bcdnet::solver
