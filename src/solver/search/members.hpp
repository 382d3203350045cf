// Trials as the members of one model.
#pragma once

#include "solver/search/trials.hpp"

namespace bcdnet::solver {

/// The mean of those networks that have been begun. Its history is the first one's.
Result mean_of(const Trials& trials, std::span<const TrialOnFold> members);

/// The mean of the outputs that these networks gave for the same held-out rows.
std::vector<double> mean_outputs(std::span<const TrialOnFold> networks);

/// Collective. For the rows of each member's fold, the mean of the members that held them out. A
/// member that chose its epoch on them predicts each half as it was in the other half's best epoch.
HeldOut cross_predict(const Trials& trials, std::span<const TrialOnFold> members);

/// Collective. For rows that no member trained on, the mean of them all.
HeldOut predict_together(const Trials& trials, std::span<const TrialOnFold> members,
                         const std::vector<Index>& rows);

}  // namespace bcdnet::solver
