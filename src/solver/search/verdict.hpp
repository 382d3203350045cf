#pragma once

#include <span>
#include <string>

#include "solver/search/trials.hpp"

namespace bcdnet::solver {

/// A share of the error. A smaller gain is no reason to train dearer networks.
inline constexpr double kSeedsDifferBy = 0.02;

/// The loss on the rows that trained over that on the rows held out, and at most 1.
double training_share_of_loss(const Trial& trial);

/// Whether more compute or more data would help, in sentences. `used` is the share of the budget.
std::vector<std::string> verdict_on(std::span<const Rung> rungs, const Trial& best,
                                    bool has_stalled, double used);

}  // namespace bcdnet::solver
