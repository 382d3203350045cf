// The JSON that the program writes. docs/file-formats.md lists the fields.
#pragma once

#include <optional>
#include <string>

#include "bcdnet/summary.hpp"
#include "report/assessment.hpp"
#include "solver/train.hpp"

namespace bcdnet::report {

/// By which --resume knows a job again.
struct JobFingerprint {
  std::string settings;
  std::string data;
};

/// A line of metrics.jsonl.
std::string metrics_line(const EpochRecord& record);

/// summary.json.
std::string summary_json(const solver::Result& result, const std::string& kernel,
                         const Assessment& assessment,
                         const std::optional<JobFingerprint>& fingerprint);

/// The inverse of those two, given the options of config.ini. Throws InputError if they are
/// damaged.
Summary parse_summary(const std::string& summary_text, const std::string& metrics_text,
                      const Options& options);
std::optional<JobFingerprint> parse_fingerprint(const std::string& summary_text);

/// What `evaluate` prints.
std::string evaluation_json(const model::Evaluation& evaluation,
                            const std::optional<model::RollOuts>& roll_outs);

}  // namespace bcdnet::report
