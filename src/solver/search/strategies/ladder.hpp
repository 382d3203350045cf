// The ladder of --budget for a large simulation. The caller announces and concludes the search.
#pragma once

#include "solver/search/strategies/split.hpp"
#include "solver/search/trials.hpp"

namespace bcdnet::solver {

/// What a ladder's networks train on, and are judged by.
struct Ground {
  const data::Shard& shard;  // after the transforms
  const model::Transforms& transforms;
  const Split& split;
  const TuningRuns* runs = nullptr;
};

/// Collective. `spent` is what has gone of the budget.
Result climb_with_emulators(Search& search, const Ground& ground, double spent = 0);

/// Collective. The error of the trial with which that would begin, and its cost.
Rung try_first_emulator(Search& search, const Ground& ground, double spent);

}  // namespace bcdnet::solver
