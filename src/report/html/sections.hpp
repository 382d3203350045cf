// The three kinds of report, as HTML.
#pragma once

#include <string>
#include <vector>

#include "report/saved_run.hpp"
#include "report/scaling_study.hpp"

namespace bcdnet::report {

std::string run_section(const SavedRun& run);
/// A part of that: coverage, relevance, and predictions against the truth.
std::string trust_section(const SavedRun& run);
std::string comparison_section(const std::vector<SavedRun>& runs);
std::string scaling_section(const std::string& name, const std::vector<ScalingPoint>& points);
/// Empty for a run without --advance.
std::string roll_out_section(const SavedRun& run);
/// Empty for a run without --budget.
std::string budget_section(const SavedRun& run);

}  // namespace bcdnet::report
