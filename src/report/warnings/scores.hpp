#pragma once

#include <string>
#include <vector>

#include "report/assessment.hpp"

namespace bcdnet::report {

/// Why a finished model, or its score, should not be trusted.
std::vector<std::string> warnings_of_scores(const solver::Result& result,
                                            const Assessment& assessment);

}  // namespace bcdnet::report
