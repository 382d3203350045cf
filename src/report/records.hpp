// The JSON that the program writes. docs/file-formats.md lists the fields.
#pragma once

#include <string>

#include "bcdnet/summary.hpp"
#include "report/assessment.hpp"
#include "solver/train.hpp"

namespace bcdnet::report {

/// A line of metrics.jsonl.
std::string metrics_line(const EpochRecord& record);

/// summary.json.
std::string summary_json(const solver::Result& result, const std::string& kernel,
                         const Assessment& assessment);

/// What `evaluate` prints.
std::string evaluation_json(const model::Evaluation& evaluation);

}  // namespace bcdnet::report
