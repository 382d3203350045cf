// The three kinds of report, as HTML.
#pragma once

#include <string>
#include <vector>

#include "report/saved_run.hpp"
#include "report/scaling_study.hpp"

namespace bcdnet::report {

std::string run_section(const SavedRun& run);
std::string comparison_section(const std::vector<SavedRun>& runs);
std::string scaling_section(const std::string& name, const std::vector<ScalingPoint>& points);

// The parts of a run's section, in their order.

/// How good the model is, what was chosen and what to do next. It is to fit the first screen.
std::string verdict_section(const SavedRun& run);
std::string errors_section(const SavedRun& run);
std::string importance_section(const SavedRun& run);

}  // namespace bcdnet::report
