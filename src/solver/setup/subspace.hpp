#pragma once

#include "solver/problem.hpp"

namespace bcdnet::solver {

/// Collective. Sets `problem.basis` to about the top --input-rank principal directions of the
/// scaled inputs, and returns the share of the inputs' variance that lies in them, or a little
/// less.
double find_subspace(Problem& problem, Ledger& ledger);

}  // namespace bcdnet::solver
