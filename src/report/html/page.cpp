#include "report/html/page.hpp"

#include <fmt/format.h>

#include "bcdnet/errors.hpp"
#include "report/html/markup.hpp"
#include "report/html/sections.hpp"
#include "report/run_files.hpp"
#include "support/files.hpp"

namespace bcdnet::report {

std::string html_report(const std::vector<std::filesystem::path>& folders) {
  constexpr std::string_view kScalingFile = "scaling.csv";
  std::vector<SavedRun> runs;
  std::string studies;
  for (const auto& folder : folders) {
    if (entry_at(folder / kScalingFile) != Entry::absent) {
      studies += scaling_section(folder.string(), read_scaling_study(folder / kScalingFile));
    } else if (entry_at(folder / kMetricsFile) != Entry::absent) {
      runs.push_back(read_run(folder));
    } else {
      throw InputError(fmt::format("{} is not a folder with a run ({}) or a scaling study ({})",
                                   folder.string(), kMetricsFile, kScalingFile));
    }
  }
  std::string body;
  if (!runs.empty()) body = runs.size() == 1 ? run_section(runs.front()) : comparison_section(runs);
  return document(folders.size() == 1 ? "bcdnet: " + folders.front().string() : "bcdnet report",
                  body + studies);
}

std::string html_report(const SavedRun& run) {
  return document("bcdnet: " + run.name, run_section(run));
}

}  // namespace bcdnet::report
