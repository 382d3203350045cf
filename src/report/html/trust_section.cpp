#include <fmt/format.h>

#include <algorithm>
#include <functional>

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
  if (fit.actual.empty()) return {};
  Series dots{"", {}, 0, Series::Style::dots};
  for (std::size_t i = 0; i < fit.actual.size(); ++i)
    dots.points.push_back({fit.actual[i], fit.predicted[i]});
  const auto [low, high] = std::ranges::minmax(fit.actual);
  const Series exact{"", {{low, low}, {high, high}}, 0, Series::Style::guide};
  const bool spans_decades = low > 0 && high > 100 * low && std::ranges::min(fit.predicted) > 0;
  const AxisScale scale = spans_decades ? AxisScale::log_if_positive : AxisScale::linear;
  return figure(fmt::format("Predicted against true {} ({} samples)", fit.target, fit.split),
                xy_chart({"true", scale}, {"predicted", scale}, {exact, dots}),
                fit.split == "train"
                    ? "The model trained on these samples, so new ones will fare worse."
                    : "Predicted by networks that did not train on them.");
}

/// Cut between characters.
std::string shortened(const std::string& name) {
  constexpr std::size_t kLongest = 28;
  if (name.size() <= kLongest) return name;
  std::size_t end = kLongest - 3;
  while (end > 0 && (static_cast<unsigned char>(name[end]) & 0xC0U) == 0x80U) --end;
  return name.substr(0, end) + "…";
}

std::string relevance_figure(std::vector<std::pair<std::string, double>> relevance) {
  constexpr std::size_t kMostBars = 20;
  if (relevance.empty()) return {};
  std::ranges::stable_sort(relevance, std::greater(),
                           [](const auto& entry) { return entry.second; });
  std::vector<Bar> bars;
  for (const auto& [column, share] : relevance) {
    if (bars.size() < kMostBars) bars.push_back({shortened(column), {100 * share}});
  }
  std::string note =
      "How much the model's outputs change when one column is shuffled, over the change when all "
      "are. "
      "Columns that act together each count in full.";
  if (bars.size() < relevance.size())
    note += fmt::format(" summary.json has all {} columns.", relevance.size());
  return figure("Relevance of the inputs", bar_chart("% of the outputs' variance", bars), note);
}

}  // namespace

std::string trust_section(const SavedRun& run) {
  std::string html = coverage_figure(run.coverage) + relevance_figure(run.relevance);
  for (const auto& fit : run.held_out.empty() ? run.residuals : run.held_out)
    html += prediction_figure(fit);
  return figure_grid("Trust", html);
}

}  // namespace bcdnet::report
