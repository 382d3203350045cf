// The JSON that the program writes. docs/file-formats.md lists the fields.
#pragma once

#include <cstdint>
#include <string>

#include "bcdnet/summary.hpp"
#include "report/assessment.hpp"
#include "solver/train.hpp"

namespace bcdnet::report {

/// A line of metrics.jsonl.
std::string metrics_line(const EpochRecord& record);

/// summary.json. The assessment is of the test split if `tested`, else of the training data.
std::string summary_json(const solver::Result& result, const std::string& kernel,
                         const Assessment& assessment, bool tested);

/// What `evaluate` prints.
std::string evaluation_json(const Score& score, std::int64_t samples);

}  // namespace bcdnet::report
