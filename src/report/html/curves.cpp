#include "report/html/curves.hpp"

#include <fmt/format.h>

#include <cmath>

#include "report/html/charts.hpp"

namespace bcdnet::report {

std::string curve_figures(const std::string& title, const std::string& measure,
                          const std::vector<Curve>& curves) {
  const double factor = measure == "accuracy" ? 100 : 1;
  const AxisSpec y{measure == "accuracy" ? "accuracy (%)" : measure_title(measure),
                   measure == "rmse"   ? AxisScale::log_if_positive
                   : measure == "loss" ? AxisScale::log_if_wide
                                       : AxisScale::linear};
  const auto against = [&](const std::string& x_field, const AxisSpec& x) {
    std::vector<Series> all;
    for (const Curve& curve : curves) {
      Series& series = all.emplace_back(Series{curve.name, {}, curve.colour});
      for (const Numbers& epoch : curve.run->epochs) {
        series.points.push_back({epoch[x_field], factor * epoch[curve.field]});
      }
    }
    return xy_chart(x, y, all);
  };
  return figure(title + " by epoch", against("epoch", {"epoch", AxisScale::whole_numbers})) +
         figure(title + " by time",
                against("train_seconds", {"training time (s)", AxisScale::from_zero}));
}

std::string measure_title(const std::string& measure) {
  return measure == "r2" ? "R²" : measure == "rmse" ? "RMSE" : measure;
}

std::string final_quality(const SavedRun& run, const std::string& split) {
  const double value = run.totals[split + "_" + run.measure];
  if (std::isnan(value)) return {};
  return run.measure == "r2" ? fmt::format("{:.4f}", value) : fmt::format("{:.2f}%", 100 * value);
}

std::vector<double> phase_seconds(const Numbers& record) {
  return {record["local_seconds"], record["communication_seconds"], record["solve_seconds"]};
}

}  // namespace bcdnet::report
