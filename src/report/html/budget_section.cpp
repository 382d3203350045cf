#include <fmt/format.h>

#include "report/html/charts.hpp"
#include "report/html/markup.hpp"
#include "report/html/sections.hpp"
#include "report/units.hpp"

namespace bcdnet::report {

std::string budget_section(const SavedRun& run) {
  if (run.verdict.empty()) return {};
  Series line{"", {}, 0};
  for (const Numbers& rung : run.ladder)
    line.points.push_back({rung["cost_seconds"], rung["error"]});
  Series dots = line;
  dots.style = Series::Style::dots;
  std::string html = element("h2", "What the budget bought") +
                     tiles({{"budget", duration_text(run.totals["budget_seconds"])},
                            {"multiplications per prediction",
                             fmt::format("{:.0f}", run.totals["multiplications"])}});
  for (const std::string& sentence : run.verdict) html += element("p", sentence);
  return html + figure("Held-out error against cost",
                       xy_chart({"nominal core seconds", AxisScale::log_if_positive},
                                {"error", AxisScale::log_if_wide}, {line, dots}),
                       "The best of each rung of the search, on the rows that it tuned on.");
}

}  // namespace bcdnet::report
