#pragma once

#include "solver/search/search.hpp"

namespace bcdnet::solver {

/// Collective. The ladder of --budget for a large simulation, on its data after `logarithms`. The
/// caller announces and concludes the search.
Result climb_with_emulators(Search& search, const data::Shard& shard,
                            const model::Logarithms& logarithms);

}  // namespace bcdnet::solver
