#include <fmt/format.h>

#include <algorithm>
#include <functional>

#include "data/cells/strings.hpp"
#include "report/html/charts.hpp"
#include "report/html/markup.hpp"
#include "report/html/sections.hpp"

namespace bcdnet::report {
namespace {

/// Cut between characters.
std::string shortened(const std::string& name) {
  constexpr std::size_t kLongest = 28;
  if (name.size() <= kLongest) return name;
  std::size_t end = kLongest - 3;
  while (end > 0 && (static_cast<unsigned char>(name[end]) & 0xC0U) == 0x80U) --end;
  return name.substr(0, end) + "…";
}

std::string sobol_figure(const SavedRun& run, std::size_t output) {
  constexpr std::size_t kMostBars = 12;
  std::vector<Bar> bars;
  for (const auto& [column, total] : run.sobol) {
    if (!total.empty()) bars.push_back({shortened(column), {100 * total[output]}});
  }
  std::ranges::stable_sort(bars, std::greater(), [](const Bar& bar) { return bar.parts[0]; });
  bars.resize(std::min(bars.size(), kMostBars));
  return figure(
      fmt::format("Total Sobol indices for {}{}", run.measure == "r2" ? "" : "the score of class ",
                  run.sobol_outputs[output]),
      bar_chart("% of the variance", bars));
}

}  // namespace

std::string importance_section(const SavedRun& run) {
  constexpr std::size_t kMostOutputs = 4;
  if (run.sobol.empty()) return {};
  std::vector<std::string> withheld;
  for (const auto& [column, total] : run.sobol) {
    if (total.empty()) withheld.push_back(column);
  }
  // The scores of two classes mirror each other.
  const bool has_two_classes = run.confusion.labels.size() == 2;
  const std::size_t drawn =
      withheld.size() == run.sobol.size()
          ? 0
          : std::min(run.sobol_outputs.size(), has_two_classes ? 1 : kMostOutputs);
  std::string figures;
  for (std::size_t output = 0; output < drawn; ++output) figures += sobol_figure(run, output);
  std::string text =
      "An input's total Sobol index is the share of an output's variance in which it has a part, "
      "after any logarithm. Inputs that act together each count in full.";
  if (!withheld.empty()) {
    text += fmt::format(
        " It means nothing for an input that depends on others, so it is withheld for {}.",
        drawn == 0 ? "all of these" : data::shown_list(withheld));
  }
  const std::string heading = "Which inputs matter";
  return (drawn > 0 ? figure_grid(heading, figures) : element("h2", heading)) + element("p", text);
}

}  // namespace bcdnet::report
