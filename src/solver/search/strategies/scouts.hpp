#pragma once

#include "solver/search/search.hpp"
#include "solver/search/strategies/emulators.hpp"

namespace bcdnet::solver::simulation {

inline constexpr double kShareOfScouts = 0.05;  // of the job's progress

/// Collective. Rules propose which columns to take logarithms of, and a quick network decides.
model::Transforms scout_logarithms(Search& search, const Campaign& campaign);

}  // namespace bcdnet::solver::simulation
