#include "report/html/curves.hpp"

#include <fmt/format.h>

#include <cmath>

#include "report/html/charts.hpp"
#include "report/score_text.hpp"

namespace bcdnet::report {

namespace {

std::string curves_against(const std::string& x_field, const AxisSpec& x,
                           const std::string& measure, const std::vector<Curve>& curves) {
  const AxisSpec y = measure == "accuracy" ? AxisSpec{"accuracy (%)"}
                     : measure == "r2"
                         ? AxisSpec{"error over the deviation", AxisScale::log_if_wide}
                         : AxisSpec{measure, AxisScale::log_if_wide};
  std::vector<Series> all;
  for (const Curve& curve : curves) {
    Series& series = all.emplace_back(Series{curve.name, {}, curve.colour});
    for (const Numbers& epoch : curve.run->epochs) {
      const double value = epoch[curve.field];
      series.points.push_back({epoch[x_field], measure == "accuracy" ? 100 * value
                                               : measure == "r2"     ? relative_error_of(value)
                                                                     : value});
    }
  }
  return xy_chart(x, y, all);
}

}  // namespace

std::string curves_by_epoch(const std::string& measure, const std::vector<Curve>& curves) {
  return curves_against("epoch", {"epoch", AxisScale::whole_numbers}, measure, curves);
}

std::string curve_figures(const std::string& title, const std::string& measure,
                          const std::vector<Curve>& curves) {
  return figure(title + " by epoch", curves_by_epoch(measure, curves)) +
         figure(title + " by time",
                curves_against("train_seconds", {"training time (s)", AxisScale::from_zero},
                               measure, curves));
}

std::string measure_title(const std::string& measure) { return measure == "r2" ? "R²" : measure; }

std::string final_quality(const SavedRun& run, const std::string& split) {
  const double value = run.totals[split + "_" + run.measure];
  if (std::isnan(value)) return {};
  return run.measure == "r2" ? fmt::format("{:.4f}", value) : fmt::format("{:.2f}%", 100 * value);
}

std::vector<double> phase_seconds(const Numbers& record) {
  return {record["local_seconds"], record["communication_seconds"], record["solve_seconds"]};
}

}  // namespace bcdnet::report
