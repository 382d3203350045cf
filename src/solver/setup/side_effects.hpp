#pragma once

#include <string>
#include <vector>

#include "solver/problem.hpp"

namespace bcdnet::solver {

/// A line for each option in `given` that turns off a part of the run that it does not name.
/// `chosen` is `given` with its defaults.
std::vector<std::string> side_effects(const Options& given, const Options& chosen,
                                      const Problem& problem);

}  // namespace bcdnet::solver
