// Short trials that settle what the user left open and no rule can tell from the data's shape.
#pragma once

#include "solver/search/candidate.hpp"
#include "solver/search/search.hpp"

namespace bcdnet::solver {

/// The planned run of `steps` steps, but narrow, short and in blocks of a bounded size.
Candidate pilot_of(Options options, Index steps);

/// Collective. The job with these options, as its pilots settle it on the fold.
Setup settle_by_pilots(Search& search, const Options& given, const std::optional<Fold>& fold = {});

}  // namespace bcdnet::solver
