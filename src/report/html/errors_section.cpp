#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "report/html/charts.hpp"
#include "report/html/markup.hpp"
#include "report/html/sections.hpp"

namespace bcdnet::report {
namespace {

std::string coverage_figure(const SavedRun::Coverage& coverage) {
  if (coverage.levels.empty()) return {};
  Series measured{"measured", {}};
  for (std::size_t l = 0; l < coverage.levels.size(); ++l)
    measured.points.push_back({100 * coverage.levels[l], 100 * coverage.covered[l]});
  const Series promised{"promised", {{0, 0}, {100, 100}}, 0, Series::Style::guide};
  return figure(
      fmt::format("Coverage of the intervals ({} samples)", coverage.split),
      xy_chart({"level, %"}, {"true values inside, %"}, {promised, measured}),
      coverage.split == "test"
          ? "Below the line, the intervals are too narrow."
          : "Half of the held-out samples set the widths, and the other half are counted. "
            "Only a test split can check the saved model itself.");
}

std::string prediction_figure(const SavedRun::Residuals& fit) {
  Series dots{"", {}, 0, Series::Style::dots};
  std::vector<double> drawn;
  const bool is_logarithmic =
      fit.is_logarithmic && 2 * std::ranges::count_if(fit.actual, [](double y) { return y > 0; }) >
                                std::ssize(fit.actual);
  for (std::size_t i = 0; i < fit.actual.size(); ++i) {
    if (is_logarithmic && !(fit.actual[i] > 0 && fit.predicted[i] > 0)) continue;
    dots.points.push_back({fit.actual[i], fit.predicted[i]});
    drawn.push_back(fit.actual[i]);
  }
  if (drawn.empty()) return {};
  const auto [low, high] = std::ranges::minmax(drawn);
  const Series exact{"", {{low, low}, {high, high}}, 0, Series::Style::guide};
  const AxisScale scale = is_logarithmic ? AxisScale::log_if_positive : AxisScale::linear;
  std::string note = fit.split == "train"
                         ? "The model trained on these samples, so new ones will fare worse."
                         : "Predicted by networks that did not train on them.";
  if (drawn.size() < fit.actual.size())
    note += fmt::format(" {} of {} have a zero, and are left out.",
                        fit.actual.size() - drawn.size(), fit.actual.size());
  return figure(fmt::format("Predicted against true {} ({} samples)", fit.target, fit.split),
                xy_chart({"true", scale}, {"predicted", scale}, {exact, dots}), note);
}

/// A figure for each of the first few variables that are profiles.
std::string profile_figures(const std::vector<SavedRun::TargetError>& targets) {
  constexpr std::size_t kMostProfiles = 8;
  std::vector<std::string> drawn;
  std::string html;
  for (const SavedRun::TargetError& first : targets) {
    if (first.axis.empty() || std::ranges::count(drawn, first.variable) > 0) continue;
    drawn.push_back(first.variable);
    std::vector<Series> series{{"the model", {}}, {"the mean", {}, 0, Series::Style::guide}};
    for (const SavedRun::TargetError& point : targets) {
      const Numbers& numbers = point.numbers;
      if (point.variable != first.variable || !(numbers["deviation"] > 0)) continue;
      series[0].points.push_back({numbers["coordinate"], numbers["rmse"]});
      series[1].points.push_back({numbers["coordinate"], numbers["deviation"]});
    }
    html += figure(
        fmt::format("Error along {}", first.variable),
        xy_chart({first.axis},
                 {first.units.empty() ? "RMSE" : "RMSE, " + first.units, AxisScale::log_if_wide},
                 series));
    if (drawn.size() == kMostProfiles) break;
  }
  return html;
}

std::string confusion_figure(const SavedRun::Confusion& confusion) {
  if (confusion.labels.empty()) return {};
  std::string html = "<tr><th></th>";
  for (const auto& label : confusion.labels) html += element("th", label);
  for (std::size_t actual = 0; actual < confusion.labels.size(); ++actual) {
    const auto& counts = confusion.counts[actual];
    const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
    html += "</tr>\n<tr>" + element("th", confusion.labels[actual]);
    for (std::size_t predicted = 0; predicted < counts.size(); ++predicted) {
      // The square root keeps rare mistakes visible.
      html += counts[predicted] <= 0
                  ? "<td></td>"
                  : fmt::format(R"html(<td style="background: rgba({}, {:.2f})">{}</td>)html",
                                predicted == actual ? "86, 180, 233" : "213, 94, 0",
                                0.75 * std::sqrt(counts[predicted] / total), counts[predicted]);
    }
  }
  return figure(fmt::format("Confusion matrix ({} samples)", confusion.split),
                fmt::format("<div class=\"scroll confusion\"><table>{}</tr></table></div>\n", html),
                "Rows are the true labels, columns the predicted ones.");
}

}  // namespace

std::string errors_section(const SavedRun& run) {
  std::string html = confusion_figure(run.confusion) + profile_figures(run.targets);
  for (const SavedRun::Residuals& fit : run.fits) html += prediction_figure(fit);
  return figure_grid("Where it errs", html + coverage_figure(run.coverage));
}

}  // namespace bcdnet::report
