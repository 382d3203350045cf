#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "report/html/charts.hpp"
#include "report/html/curves.hpp"
#include "report/html/sections.hpp"
#include "report/units.hpp"
#include "support/text.hpp"

namespace bcdnet::report {
namespace {

const std::vector<std::string> kSplits{"train", "validation", "test"};

std::string headline(const SavedRun& run) {
  Facts facts;
  for (auto split = kSplits.rbegin(); split != kSplits.rend(); ++split) {
    const auto quality = final_quality(run, *split);
    if (!quality.empty()) facts.emplace_back(*split + " " + measure_title(run.measure), quality);
  }
  const Numbers& totals = run.totals;
  facts.emplace_back("epochs", fmt::format("{}", totals["epochs"]));
  facts.emplace_back("training time", duration_text(totals["train_seconds"]));
  facts.emplace_back("collectives", fmt::format("{}", totals["collectives"]));
  facts.emplace_back("communicated", bytes_text(totals["bytes_communicated"]));
  if (!run.finished) return element("p", "This run has not finished.") + tiles(facts);

  facts.emplace_back("peak memory per rank", bytes_text(totals["peak_rss_bytes"]));
  const bool is_ensemble = totals["members"] > 1;
  if (is_ensemble)
    facts.emplace_back("networks in the ensemble", fmt::format("{}", totals["members"]));
  const std::string opening = is_ensemble
                                  ? fmt::format(
                                        "An ensemble of {} networks, whose validation score is by "
                                        "members that held those rows out. "
                                        "The curves and epochs are the first member's: network",
                                        totals["members"])
                                  : "Network";
  const auto description = fmt::format(
      "{} {}, {} method, {} training samples. Ranks × threads: {} × {}; {}, {}. Stop reason: "
      "{}; the {} is that of epoch {}.",
      opening, run.widths, run.method, totals["train_samples"], totals["ranks"], totals["threads"],
      run.precision, run.kernel, run.stop_reason, is_ensemble ? "member" : "model",
      totals["best_epoch"]);
  return element("p", description) + tiles(facts);
}

std::string split_curves(const SavedRun& run, const std::string& title,
                         const std::string& measure) {
  std::vector<Curve> curves;
  curves.reserve(kSplits.size());
  for (const auto& split : kSplits) {
    curves.push_back({&run, fmt::format("{}_{}", split, measure), split, curves.size()});
  }
  return curve_figures(title, measure, curves);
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

std::string residual_figure(const SavedRun::Residuals& residuals) {
  Series dots{"", {}, 0, Series::Style::dots};
  Series zero{"", {}, 0, Series::Style::guide};
  for (std::size_t i = 0; i < residuals.actual.size(); ++i) {
    dots.points.push_back({residuals.predicted[i], residuals.actual[i] - residuals.predicted[i]});
    zero.points.push_back({residuals.predicted[i], 0});
  }
  return figure(fmt::format("Residuals of {} ({} samples)", residuals.target, residuals.split),
                xy_chart({"predicted"}, {"actual − predicted"}, {zero, dots}),
                fmt::format("{} evenly spaced samples.", dots.points.size()));
}

std::string worst_targets_figure(const std::vector<SavedRun::TargetError>& targets) {
  if (targets.empty()) return {};
  std::string html = "<tr>";
  for (const char* title : {"target", "RMSE", "over its deviation", "largest error", "in sample"})
    html += element("th", title);
  for (const auto& [split, target, numbers] : targets) {
    html += "</tr>\n<tr>" + element("th", target);
    for (const double value :
         {numbers["rmse"], numbers["rmse"] / numbers["deviation"], numbers["largest_error"]})
      html += element("td", std::isfinite(value) ? fmt::format("{:.3g}", value) : "");
    html += element("td", fmt::format("{:.0f}", numbers["sample"]));
  }
  return figure(fmt::format("Worst targets ({} samples)", targets.front().split),
                fmt::format("<div class=\"scroll\"><table>{}</tr></table></div>\n", html));
}

std::string movement_figure(const std::vector<double>& movement) {
  std::vector<Bar> bars;
  for (const double distance : movement) {
    const bool last = bars.size() + 1 == movement.size();
    bars.push_back({last ? "output" : fmt::format("hidden {}", bars.size() + 1), {distance}});
  }
  return figure("How far the weights moved", bar_chart("relative distance", bars),
                "Distance from the initial weights at the last epoch, over the larger of the two "
                "norms. A layer at 0 did not learn.");
}

/// A line for each phase.
std::string phase_chart(const AxisSpec& x, int first_x, const std::vector<Numbers>& records) {
  std::vector<Series> series;
  for (std::size_t phase = 0; phase < kPhaseNames.size(); ++phase) {
    series.push_back({kPhaseNames[phase], {}, phase});
    double position = first_x;
    for (const Numbers& record : records) {
      series.back().points.push_back({position++, phase_seconds(record)[phase]});
    }
  }
  return xy_chart(x, {"seconds", AxisScale::from_zero}, series);
}

std::string imbalance_figure(const std::vector<Numbers>& ranks) {
  constexpr std::size_t kMostBars = 12;
  std::vector<Bar> bars;
  double slowest = 0;
  double mean = 0;
  for (const Numbers& rank : ranks) {
    bars.push_back({fmt::format("rank {}", bars.size()), phase_seconds(rank)});
    slowest = std::max(slowest, rank["local_seconds"]);
    mean += rank["local_seconds"] / static_cast<double>(ranks.size());
  }
  return figure("Imbalance between ranks",
                ranks.size() <= kMostBars
                    ? bar_chart("seconds", bars, kPhaseNames)
                    : phase_chart({"rank", AxisScale::whole_numbers}, 0, ranks),
                fmt::format("The busiest rank's local work took {:.2f} times the mean.",
                            mean > 0 ? slowest / mean : 1));
}

}  // namespace

std::string run_section(const SavedRun& run) {
  std::string model = confusion_figure(run.confusion) + worst_targets_figure(run.worst_targets);
  for (const auto& residuals : run.residuals) model += residual_figure(residuals);
  const auto phases = figure("Time per phase, on rank 0",
                             phase_chart({"epoch", AxisScale::whole_numbers}, 1, run.epochs));
  return element("h1", "Run: " + run.name) + roll_out_section(run) + headline(run) +
         joined(run.transforms, "", [](const std::string& line) { return element("p", line); }) +
         budget_section(run) +
         figure_grid("Learning",
                     split_curves(run, "Loss", "loss") +
                         split_curves(run, run.measure == "r2" ? "R²" : "Accuracy", run.measure) +
                         (run.measure == "r2" ? split_curves(run, "RMSE", "rmse") : "")) +
         trust_section(run) + figure_grid("Model", model + movement_figure(run.weight_movement)) +
         figure_grid("Time", phases + imbalance_figure(run.ranks)) + element("h2", "Settings") +
         listing(run.settings);
}

}  // namespace bcdnet::report
