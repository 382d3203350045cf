#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "report/html/curves.hpp"
#include "report/html/sections.hpp"
#include "report/units.hpp"

namespace bcdnet::report {
namespace {

std::string results_table(const std::vector<SavedRun>& runs) {
  std::vector<TableRow> rows{{"run", "measure", "test", "validation", "train", "epochs", "time",
                              "ranks × threads", "collectives", "communicated"}};
  for (const SavedRun& run : runs) {
    const Numbers& totals = run.totals;
    rows.push_back(
        {run.name, measure_title(run.measure), final_quality(run, "test"),
         final_quality(run, "validation"), final_quality(run, "train"),
         fmt::format("{}", totals["epochs"]), duration_text(totals["train_seconds"]),
         run.finished ? fmt::format("{} × {}", totals["ranks"], totals["threads"]) : "unfinished",
         fmt::format("{}", totals["collectives"]), bytes_text(totals["bytes_communicated"])});
  }
  return table(rows);
}

std::string overlay(const std::vector<SavedRun>& runs, const std::string& split,
                    const std::string& measure) {
  std::vector<Curve> curves;
  curves.reserve(runs.size());
  for (const SavedRun& run : runs) {
    curves.push_back({&run, fmt::format("{}_{}", split, measure), run.name, curves.size()});
  }
  return curve_figures(fmt::format("{} {}", split, measure_title(measure)), measure, curves);
}

/// The split furthest from training that all runs with this measure have.
std::string common_split(const std::vector<SavedRun>& runs, const std::string& measure) {
  for (const char* split : {"test", "validation"}) {
    const auto has_split = [&](const SavedRun& run) {
      return run.measure != measure || !final_quality(run, split).empty();
    };
    if (std::all_of(runs.begin(), runs.end(), has_split)) return split;
  }
  return "train";
}

std::string differing_settings(const std::vector<SavedRun>& runs) {
  std::vector<TableRow> rows{{"setting"}};
  std::map<std::string, TableRow> values;
  for (std::size_t i = 0; i < runs.size(); ++i) {
    rows.front().push_back(runs[i].name);
    for (const auto& [name, value] : runs[i].settings) {
      values.try_emplace(name, runs.size()).first->second[i] = value;
    }
  }
  const TableRow methods = values["method"];
  const bool methods_differ = std::set(methods.begin(), methods.end()).size() > 1;
  for (auto& [name, row] : values) {
    // A blank is a setting of the other method, and the row for the method already says that.
    const std::set distinct(row.begin(), row.end());
    if (distinct.size() <= 1 || (distinct.size() == 2 && distinct.contains("") && methods_differ))
      continue;
    row.insert(row.begin(), name);
    rows.push_back(row);
  }
  return element("h2", "Settings that differ") +
         (rows.size() > 1 ? table(rows) : element("p", "None."));
}

}  // namespace

std::string comparison_section(const std::vector<SavedRun>& runs) {
  std::string figures;
  for (const char* measure : {"accuracy", "r2"}) {
    figures += overlay(runs, common_split(runs, measure), measure);
  }
  return element("h1", fmt::format("{} runs compared", runs.size())) + results_table(runs) +
         figure_grid("Learning", figures + overlay(runs, "train", "loss")) +
         differing_settings(runs);
}

}  // namespace bcdnet::report
