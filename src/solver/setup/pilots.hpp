#pragma once

#include <vector>

#include "solver/problem.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

/// A pilot is the planned run, but narrow, short and in blocks of a bounded size.
Options pilot_options(Options options);
model::Architecture pilot_architecture(model::Architecture architecture);
Pace pilot_pace(const Recipe& planned);

/// Collective. Short runs, judged on the validation split, settle what the user left open and no
/// rule can tell from the data's shape. Revises `options` and `problem` to suit, and returns what
/// they found.
std::vector<Pilot> run_pilots(const Options& given, Options& options, Problem& problem,
                              Ledger& ledger);

}  // namespace bcdnet::solver
