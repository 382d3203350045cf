// What a run costs, from its sizes alone: a search must not depend on a clock.
#pragma once

#include <algorithm>
#include <optional>

#include "bcdnet/options.hpp"
#include "data/schema.hpp"
#include "linalg/matrix.hpp"

namespace bcdnet::solver {

/// Of the core that --budget is counted for, in matrix products.
inline constexpr double kNominalFlopsPerSecond = 100e9;

/// In seconds of that core.
struct NominalCost {
  double once = 0;
  double step = 0;

  double of(Index steps) const { return once + step * static_cast<double>(steps); }
  double steps_for(double seconds) const { return std::max(seconds - once, seconds / 2) / step; }
};

/// Of the anchored method on so many training rows. The options are filled in.
NominalCost nominal_cost(const Options& options, const data::Schema& schema, Index rows,
                         std::optional<Index> graded_inputs);

}  // namespace bcdnet::solver
