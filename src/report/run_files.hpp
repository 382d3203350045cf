// What a run folder holds.
#pragma once

#include <array>
#include <string_view>

namespace bcdnet::report {

inline constexpr std::string_view kModelFile = "model.safetensors";
inline constexpr std::string_view kMetricsFile = "metrics.jsonl";
inline constexpr std::string_view kSummaryFile = "summary.json";
inline constexpr std::string_view kConfigFile = "config.ini";
inline constexpr std::string_view kReportFile = "report.html";

/// The summary is the first to go and the last to come: its presence says that the rest is whole.
inline constexpr std::array kRunFiles{kSummaryFile, kReportFile, kModelFile, kMetricsFile,
                                      kConfigFile};

}  // namespace bcdnet::report
