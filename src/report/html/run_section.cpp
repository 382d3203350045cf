#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "report/html/charts.hpp"
#include "report/html/curves.hpp"
#include "report/html/sections.hpp"
#include "report/units.hpp"

namespace bcdnet::report {
namespace {

const std::vector<std::string> kSplits{"train", "validation", "test"};

std::string epoch_figure(const SavedRun& run, const std::string& title,
                         const std::string& measure) {
  std::vector<Curve> curves;
  curves.reserve(kSplits.size());
  for (const auto& split : kSplits) {
    curves.push_back({&run, fmt::format("{}_{}", split, measure), split, curves.size()});
  }
  return figure(title + " by epoch", curves_by_epoch(measure, curves),
                run.totals["members"] > 1 ? "Of the first of the model's networks." : "");
}

std::string ladder_figure(const std::vector<Numbers>& ladder) {
  Series line{"", {}, 0};
  for (const Numbers& rung : ladder) line.points.push_back({rung["cost_seconds"], rung["error"]});
  Series dots = line;
  dots.style = Series::Style::dots;
  return figure(
      "Held-out error against cost",
      xy_chart({"nominal core seconds", AxisScale::log_if_positive},
               {"error", AxisScale::log_if_wide}, {line, dots}),
      "The best network of each size that the search tried, on the rows that it tuned on.");
}

std::string costs(const SavedRun& run) {
  const Numbers& totals = run.totals;
  Facts facts{{"training time", duration_text(totals["train_seconds"])},
              {"epochs", fmt::format("{}", totals["epochs"])}};
  if (std::isfinite(totals["budget_seconds"]))
    facts.emplace_back("budget", duration_text(totals["budget_seconds"]));
  if (totals["ranks"] > 1) {
    facts.emplace_back("collectives", fmt::format("{}", totals["collectives"]));
    facts.emplace_back("communicated", bytes_text(totals["bytes_communicated"]));
  }
  if (!run.finished) return tiles(facts);
  facts.emplace_back("peak memory per rank", bytes_text(totals["peak_rss_bytes"]));
  return tiles(facts) +
         element("p",
                 fmt::format("{} {}, {} method, {} training samples. Ranks × threads: {} × {}; "
                             "{}, {}. Stop reason: {}; it kept epoch {}.",
                             totals["members"] > 1
                                 ? fmt::format("An ensemble of {} networks. The first is",
                                               totals["members"])
                                 : "Network",
                             run.widths, run.method, totals["train_samples"], totals["ranks"],
                             totals["threads"], run.precision, run.kernel, run.stop_reason,
                             totals["best_epoch"]));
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
  const std::string curves = run.measure == "r2" ? epoch_figure(run, "Error", "r2")
                                                 : epoch_figure(run, "Loss", "loss") +
                                                       epoch_figure(run, "Accuracy", "accuracy");
  const auto phases = figure("Time per phase, on rank 0",
                             phase_chart({"epoch", AxisScale::whole_numbers}, 1, run.epochs));
  return element("h1", "Run: " + run.name) + verdict_section(run) + errors_section(run) +
         importance_section(run) +
         figure_grid("Learning",
                     ladder_figure(run.ladder) + curves + movement_figure(run.weight_movement)) +
         figure_grid("Cost", phases + (run.ranks.size() > 1 ? imbalance_figure(run.ranks) : "")) +
         costs(run) + element("h2", "Settings") + listing(run.settings);
}

}  // namespace bcdnet::report
