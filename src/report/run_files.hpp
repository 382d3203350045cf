// What a run folder holds.
#pragma once

#include <string_view>

namespace bcdnet::report {

inline constexpr std::string_view kModelFile = "model.safetensors";
inline constexpr std::string_view kMetricsFile = "metrics.jsonl";
inline constexpr std::string_view kSummaryFile = "summary.json";
inline constexpr std::string_view kConfigFile = "config.ini";
inline constexpr std::string_view kReportFile = "report.html";

}  // namespace bcdnet::report
