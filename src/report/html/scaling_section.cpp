#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "data/cells/strings.hpp"
#include "report/html/charts.hpp"
#include "report/html/curves.hpp"
#include "report/html/sections.hpp"
#include "report/units.hpp"

namespace bcdnet::report {
namespace {

bool is_simulated(const ScalingPoint& point) { return point.median["simulated"] > 0; }

std::string layout_of(const ScalingPoint& point) {
  return fmt::format("{} × {}{}", point.ranks, point.threads, point.oversubscribed ? " *" : "");
}

/// `field` is speedup or efficiency. Both are inversely proportional to the epoch's time, which
/// gives the planned value, and their ratio is the ideal speed-up.
std::string scaling_chart(const std::vector<ScalingPoint>& points, const std::string& field,
                          const AxisSpec& y, double factor) {
  Series ideal{"ideal", {}, 0, Series::Style::guide};
  std::map<int, std::vector<const ScalingPoint*>> by_threads;
  for (const ScalingPoint& point : points) by_threads[point.threads].push_back(&point);
  std::vector<Series> all;
  for (const auto& [threads, group] : by_threads) {
    const auto suffix = by_threads.size() > 1 ? ", " + data::counted(threads, "thread") : "";
    Series measured{
        (is_simulated(points.front()) ? "simulated" : "measured") + suffix, {}, all.size() / 2};
    Series planned{"plan" + suffix, {}, all.size() / 2, Series::Style::dashed};
    for (const ScalingPoint* point : group) {
      const Numbers& median = point->median;
      const double cores = 1.0 * point->ranks * threads;
      const double value = factor * median[field];
      measured.points.push_back({cores, value, point->oversubscribed});
      planned.points.push_back(
          {cores, value * median["epoch_seconds"] / median["planned_epoch_seconds"]});
      ideal.points.push_back({cores, value / median["efficiency"]});
    }
    all.insert(all.end(), {measured, planned});
  }
  std::stable_sort(ideal.points.begin(), ideal.points.end(),
                   [](const Point& a, const Point& b) { return a.x < b.x; });
  all.insert(all.begin(), ideal);
  return xy_chart({"ranks × threads", AxisScale::doubling}, y, all);
}

std::string points_table(const std::vector<ScalingPoint>& points) {
  std::vector<TableRow> rows{{"ranks × threads", "samples", "repeats", "epoch (s)", "plan (s)",
                              "speed-up", "efficiency", "collectives", "communicated",
                              "peak memory"}};
  for (const ScalingPoint& point : points) {
    const Numbers& median = point.median;
    const double planned = median["planned_epoch_seconds"];
    rows.push_back({layout_of(point), fmt::format("{}", median["samples"]),
                    std::to_string(point.repeats), fmt::format("{:.4g}", median["epoch_seconds"]),
                    std::isnan(planned) ? "" : fmt::format("{:.4g}", planned),
                    fmt::format("{:.2f}", median["speedup"]),
                    fmt::format("{:.0f}%", 100 * median["efficiency"]),
                    fmt::format("{}", median["collectives"]),
                    bytes_text(median["bytes_communicated"]),
                    bytes_text(median["peak_rss_bytes"])});
  }
  return table(rows);
}

/// In core seconds, so that ideal strong scaling gives bars of one length.
std::string phases_figure(const std::vector<ScalingPoint>& points) {
  const bool has_profile = !std::isnan(points.front().median["profile_waiting"]);
  std::vector<Bar> bars;
  for (const ScalingPoint& point : points) {
    std::vector<double> seconds;
    for (const std::string& phase : profile_phases())
      seconds.push_back(point.median["profile_" + phase] * point.ranks * point.threads);
    bars.push_back({layout_of(point), has_profile ? seconds : phase_seconds(point.median)});
  }
  return figure("Time per phase, by ranks × threads",
                has_profile ? bar_chart("core seconds of the whole run", bars, profile_phases())
                            : bar_chart("seconds", bars, kPhaseNames));
}

std::string mode_section(std::vector<ScalingPoint> points, bool weak) {
  std::erase_if(points, [&](const ScalingPoint& point) { return point.weak != weak; });
  if (points.empty()) return {};
  const auto figures =
      figure("Speed-up", scaling_chart(points, "speedup", {"speed-up", AxisScale::doubling}, 1)) +
      figure("Efficiency",
             scaling_chart(points, "efficiency", {"efficiency (%)", AxisScale::from_zero}, 100)) +
      phases_figure(points);
  return figure_grid(weak ? "Weak scaling: the samples grow with the job"
                          : "Strong scaling: the same samples throughout",
                     figures) +
         points_table(points);
}

}  // namespace

std::string scaling_section(const std::string& name, const std::vector<ScalingPoint>& points) {
  std::string note = "Each point is the median of its repeats.";
  if (std::any_of(points.begin(), points.end(), [](const auto& p) { return p.oversubscribed; })) {
    note += " Hollow points, marked * below the charts, had more ranks and threads than cores.";
  }
  const bool simulated = std::ranges::any_of(points, is_simulated);
  if (simulated) note += " The computation was timed, and the cluster simulated.";
  return element("h1", (simulated ? "Simulated scaling study: " : "Scaling study: ") + name) +
         element("p", note) + mode_section(points, false) + mode_section(points, true);
}

}  // namespace bcdnet::report
