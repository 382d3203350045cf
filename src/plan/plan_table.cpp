#include "plan/plan_table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "data/cells/strings.hpp"
#include "model/names.hpp"
#include "report/units.hpp"

namespace bcdnet::plan {
namespace {

std::string block_size_text(const Workload& work, const Arrangement& arrangement) {
  return arrangement.steps_per_epoch == 1
             ? "all"
             : std::to_string(work.samples / arrangement.steps_per_epoch);
}

std::string_view largest_phase(const EpochSeconds& epoch) {
  const double most = std::max({epoch.local, epoch.solve, epoch.sending, epoch.waiting});
  if (epoch.local == most) return "local";
  if (epoch.waiting == most) return "waiting";
  return epoch.solve == most ? "solve" : "network";
}

/// Empty if the block suits that many ranks.
std::string larger_blocks_text(const CostModel& model, int ranks) {
  const Arrangement given = model.recommended(ranks);
  const Arrangement ample = model.with_ample_blocks(ranks);
  if (ample.steps_per_epoch == given.steps_per_epoch) return "";
  const int epochs = *model.work.options.stopping.epochs;
  const double growth =
      static_cast<double>(given.steps_per_epoch) / static_cast<double>(ample.steps_per_epoch);
  return fmt::format(
      "\nOn {} ranks, --block-size {} would raise the efficiency from {:.0f}% to {:.0f}%, at a "
      "cost.\n"
      "It leaves {} of the {} steps, and fewer steps can mean several times the error.\n"
      "To keep the steps takes {:.0f} epochs: {:.3g} s in place of {:.3g} s. --budget finds the "
      "best block by trying.\n",
      ranks, block_size_text(model.work, ample), 100 * model.efficiency(given),
      100 * model.efficiency(ample), epochs * ample.steps_per_epoch, epochs * given.steps_per_epoch,
      growth * epochs, growth * epochs * model.epoch(ample).total(),
      epochs * model.epoch(given).total());
}

std::string job_line(const CostModel& model, std::span<const int> rank_counts) {
  std::vector<std::string> times;
  for (const int ranks : rank_counts)
    times.push_back(fmt::format("{:.3g} s on {}", model.job_seconds(ranks), ranks));
  return fmt::format("projected for {} and {}: {}", data::counted(model.work.pilots, "pilot run"),
                     data::counted(*model.work.options.stopping.epochs, "epoch"),
                     fmt::join(times, ", "));
}

/// The search's later networks are larger than the default, and so scale at least as well.
double longest_budget_seconds(const CostModel& model, int ranks) {
  return *model.work.budget * model.seconds_per_nominal_second() / ranks /
         model.efficiency(model.as_asked(ranks));
}

std::string budget_line(const CostModel& model, std::span<const int> rank_counts) {
  const double alone = *model.work.budget * model.seconds_per_nominal_second();
  std::vector<std::string> times;
  for (const int ranks : rank_counts) {
    times.push_back(fmt::format("{} to {} on {}", report::duration_text(alone / ranks),
                                report::duration_text(longest_budget_seconds(model, ranks)),
                                ranks));
  }
  return fmt::format(
      "projected for the budget, between perfect scaling and that of this network: {}\n",
      fmt::join(times, ", "));
}

}  // namespace

std::string plan_text(const CostModel& model, std::span<const int> rank_counts,
                      const std::string& link_source) {
  const Workload& work = model.work;
  const StepRates& step = model.step;
  const Link& link = model.link;
  const Messages& messages = step.messages(work.options.execution.solve);
  std::string text = fmt::format(
      "{} {}, {}, block size {}, {} solve, {} per rank\n"
      "measured: products {:.0f} GFLOP/s per rank, solves {:.3g} ms a step\n"
      "{}: latency {:.3g} us, bandwidth {:.3g} GB/s; a step sends {} in {:.0f} collectives\n",
      model::name_of(work.options.method), fmt::join(work.architecture.widths, "-"),
      data::counted(work.samples, "sample"), block_size_text(work, model.as_asked(1)),
      model::name_of(work.options.execution.solve),
      data::counted(*work.options.execution.threads, "thread"), step.flops_per_second / 1e9,
      step.solve_seconds * 1e3, link_source, link.latency_seconds * 1e6,
      link.bytes_per_second / 1e9, report::bytes_text(messages.bytes), messages.collectives);
  text += job_line(model, rank_counts) + "\n";
  if (work.budget) text += budget_line(model, rank_counts);
  text += "\nProjection:\n";
  constexpr std::string_view kRow = "{:>6}  {:>11}  {:>10}  {:>10}  {:<9}  {}\n";
  text += fmt::format(kRow, "ranks", "memory/rank", "epoch", "efficiency", "mostly",
                      "recommended (its epoch)");
  for (const int ranks : rank_counts) {
    const EpochSeconds phases = model.epoch(model.as_asked(ranks));
    const Arrangement better = model.recommended(ranks);
    text += fmt::format(kRow, ranks, report::bytes_text(model.memory_bytes(ranks)),
                        fmt::format("{:.3g} s", phases.total()),
                        fmt::format("{:.0f}%", 100 * model.efficiency(model.as_asked(ranks))),
                        largest_phase(phases),
                        fmt::format("--solve {} ({:.3g} s)", model::name_of(better.solve),
                                    model.epoch(better).total()));
  }
  return text + larger_blocks_text(model, std::ranges::max(rank_counts));
}

std::string plan_csv(const CostModel& model, std::span<const int> rank_counts) {
  std::string csv =
      "ranks,memory_bytes,epoch_seconds,efficiency,local_seconds,communication_seconds,solve_"
      "seconds,"
      "recommended_block_size,recommended_solve,train_seconds,waiting_seconds\n";
  for (const int ranks : rank_counts) {
    const EpochSeconds phases = model.epoch(model.as_asked(ranks));
    const Arrangement better = model.recommended(ranks);
    csv += fmt::format(
        "{},{:.0f},{:.4g},{:.4g},{:.4g},{:.4g},{:.4g},{},{},{:.4g},{:.4g}\n", ranks,
        model.memory_bytes(ranks), phases.total(), model.efficiency(model.as_asked(ranks)),
        phases.local, phases.sending + phases.waiting, phases.solve,
        block_size_text(model.work, better), model::name_of(better.solve),
        model.work.budget ? longest_budget_seconds(model, ranks) : model.job_seconds(ranks),
        phases.waiting);
  }
  return csv;
}

}  // namespace bcdnet::plan
