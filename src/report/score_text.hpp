// Scores in words.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>

#include "model/scoring/evaluation.hpp"

namespace bcdnet::report {

/// The RMSE over the deviation, as an rms over the targets.
inline double relative_error_of(double r2) { return std::sqrt(std::max(1 - r2, 0.0)); }
/// Then R² shows as 1.0000, and says nothing.
inline bool rounds_to_one(double r2) { return r2 >= 0.99995; }

/// The RMSE of several targets would add up their units, so it needs `has_one_unit`.
std::string quality_text(const Score& score, bool has_one_unit);

std::string_view baseline_name(const model::Evaluation& evaluation);

/// All its measures, and its baseline. `units` are those of a lone target, if they are known.
std::string evaluation_text(const model::Evaluation& evaluation, const std::string& units);
/// With the standard error, if that is large enough to matter.
std::string held_out_text(const model::Evaluation& evaluation, const std::string& units);

}  // namespace bcdnet::report
