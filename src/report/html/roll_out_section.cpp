#include <fmt/format.h>

#include "report/html/charts.hpp"
#include "report/html/markup.hpp"
#include "report/html/sections.hpp"
#include "report/roll_outs.hpp"

namespace bcdnet::report {

std::string roll_out_section(const SavedRun& run) {
  if (run.rolled_split.empty()) return {};
  const model::RollOuts& roll_outs = run.roll_outs;
  std::vector<Series> series{
      {"median run", {}, 0}, {"worst run", {}, 1}, {"held still", {}, 0, Series::Style::guide}};
  for (const model::Horizon& horizon : roll_outs.horizons) {
    auto next = series.begin();
    for (const double error : {horizon.median, horizon.worst, horizon.held_still})
      (next++)->points.push_back({static_cast<double>(horizon.steps), error});
  }
  const model::Horizon& last = roll_outs.horizons.back();
  const std::string warning = warning_of(roll_outs);
  return element("h2", "In a loop") + (warning.empty() ? "" : element("p", warning)) +
         tiles({{fmt::format("{} runs that diverged", run.rolled_split),
                 fmt::format("{} of {}", roll_outs.diverged(), roll_outs.runs)},
                {fmt::format("median error over {} steps", last.steps),
                 fmt::format("{:.3g}", last.median)}}) +
         figure("Error against the number of steps",
                xy_chart({"steps", AxisScale::log_if_positive},
                         {"share of the state's range", AxisScale::log_if_positive}, series),
                "The model is fed its own outputs. Each point is a run's rms error so far. A line "
                "ends where runs diverge.");
}

}  // namespace bcdnet::report
