#include <fmt/format.h>

#include <cmath>

#include "report/html/charts.hpp"
#include "report/html/curves.hpp"
#include "report/html/sections.hpp"
#include "report/score_text.hpp"

namespace bcdnet::report {
namespace {

std::string number_text(double value) {
  return std::isfinite(value) ? fmt::format("{:.3g}", value) : "";
}

/// The split that training had least sight of.
std::string fairest_split(const SavedRun& run) {
  for (const char* split : {"test", "validation"}) {
    if (!final_quality(run, split).empty()) return split;
  }
  return "train";
}

std::string units_of(const SavedRun& run, const std::string& target) {
  const auto found = std::ranges::find(run.targets, target, &SavedRun::TargetError::target);
  return found != run.targets.end() ? found->units : "";
}

Facts roll_out_facts(const SavedRun& run) {
  const model::Horizon& last = run.roll_outs.horizons.back();
  const std::string over = fmt::format(" over {} steps", last.steps);
  return {
      {run.rolled_split + " runs that diverged",
       fmt::format("{} of {}", last.diverged, run.roll_outs.runs)},
      {"median error" + over, std::isfinite(last.median) ? number_text(last.median) : "diverged"},
      {"error of a state held still", number_text(last.held_still)}};
}

Facts score_facts(const SavedRun& run) {
  const std::string split = fairest_split(run);
  const auto total = [&](const std::string& name) { return run.totals[split + "_" + name]; };
  const double r2 = total("r2");
  Facts facts;
  if (!rounds_to_one(r2))
    facts.emplace_back(split + " " + measure_title(run.measure), final_quality(run, split));
  if (std::isfinite(total("baseline_accuracy")))
    facts.emplace_back("by the commonest class",
                       fmt::format("{:.2f}%", 100 * total("baseline_accuracy")));
  if (std::isfinite(r2))
    facts.emplace_back(split + " error over the deviation", number_text(relative_error_of(r2)));
  if (run.targets.size() > 1) facts.emplace_back("by always predicting the mean", "1");
  if (run.targets.size() == 1) {
    const std::string units = " " + run.targets[0].units;
    facts.emplace_back("RMSE of " + run.targets[0].target, number_text(total("rmse")) + units);
    facts.emplace_back("RMSE of its mean", number_text(total("baseline_rmse")) + units);
  }
  return facts;
}

std::string roll_out_figure(const model::RollOuts& roll_outs) {
  std::vector<Series> series{
      {"median run", {}, 0}, {"worst run", {}, 1}, {"held still", {}, 0, Series::Style::guide}};
  for (const model::Horizon& horizon : roll_outs.horizons) {
    auto next = series.begin();
    for (const double error : {horizon.median, horizon.worst, horizon.held_still})
      (next++)->points.push_back({static_cast<double>(horizon.steps), error});
  }
  return figure("Error against the number of steps",
                xy_chart({"steps", AxisScale::log_if_positive},
                         {"share of the state's range", AxisScale::log_if_positive}, series),
                "The model is fed its own outputs. A line ends where runs diverge.");
}

std::string worst_outputs_figure(const SavedRun& run) {
  if (run.worst_targets.size() < 2) return {};
  std::vector<TableRow> rows{{"output", "RMSE", "baseline", "ratio", "largest error"}};
  for (const SavedRun::TargetError& worst : run.worst_targets) {
    const std::string units = units_of(run, worst.target);
    const Numbers& numbers = worst.numbers;
    rows.push_back({worst.target + (units.empty() ? "" : ", in " + units),
                    number_text(numbers["rmse"]), number_text(numbers["deviation"]),
                    number_text(numbers["rmse"] / numbers["deviation"]),
                    number_text(numbers["largest_error"])});
  }
  return figure(fmt::format("{}, worst first ({} samples)",
                            run.rolled_split.empty() ? "The outputs" : "The outputs after one step",
                            run.worst_targets.front().split),
                table(rows),
                run.targets.size() > run.worst_targets.size()
                    ? fmt::format("summary.json has all {} outputs.", run.targets.size())
                    : "");
}

}  // namespace

std::string verdict_section(const SavedRun& run) {
  const bool steps = !run.rolled_split.empty();
  const std::string answers = sentences("Scores", run.scores) +
                              sentences("What was chosen", run.chosen) +
                              sentences("What next", run.next);
  return (run.finished ? "" : element("p", "This run has not finished.")) +
         tiles(steps ? roll_out_facts(run) : score_facts(run)) + alerts(run.warnings) +
         side_by_side((steps ? roll_out_figure(run.roll_outs) : "") + worst_outputs_figure(run),
                      answers);
}

}  // namespace bcdnet::report
