#include "report/roll_outs.hpp"

#include <fmt/format.h>

#include "data/cells/strings.hpp"
#include "report/sampled_rows.hpp"
#include "support/indices.hpp"

namespace bcdnet::report {

std::optional<Rolled> assess_roll_outs(const comm::Communicator& comm, const solver::Result& run,
                                       const data::Shard& train, const data::Shard* test) {
  const model::Model& model = run.model;
  if (model.transforms.state.empty()) return std::nullopt;
  std::optional<Rolled> held;
  if (const auto found = test != nullptr ? model::roll_out(comm, model, *test) : std::nullopt)
    held = {"test", *found};
  else if (const auto other = model::roll_out(comm, model, train, run.validation_rows))
    held = {"validation", *other};
  // Pieces of runs may hold where whole ones would not.
  const std::vector<Index> rows = indices_below(train.rows);
  const model::RunNumbers runs = model::number_runs(comm, train, model.transforms.state, rows);
  if (held && (held->roll_outs.diverged() > 0 ||
               2 * held->roll_outs.horizons.back().steps * runs.count >= runs.rows))
    return held;
  const auto whole = model::roll_out(comm, model, train, rows);
  return whole && (!held || whole->diverged() > 0) ? Rolled{"train", *whole} : held;
}

std::string warning_of(const model::RollOuts& roll_outs) {
  const model::Horizon& first = roll_outs.horizons.front();
  const model::Horizon& last = roll_outs.horizons.back();
  const bool starts_well = first.median < first.held_still;
  if (last.diverged > 0) {
    return fmt::format(
        "warning: the model {}diverges in {} of {} within {}; do not run it in a loop",
        starts_well ? "is good for one step, but " : "", last.diverged,
        data::counted(roll_outs.runs, "run"), data::counted(last.steps, "step"));
  }
  constexpr double kNoticeable = 0.01;  // a state at rest is best held still
  const auto leads = [](const model::Horizon& at) { return 2 * at.median < at.held_still; };
  if (last.median > kNoticeable && std::ranges::none_of(roll_outs.horizons, leads))
    return "warning: the model does hardly better than a state that is held still";
  constexpr double kLost = 0.1;
  const auto lost = std::ranges::find_if(
      roll_outs.horizons, [](const model::Horizon& at) { return at.median > kLost; });
  if (lost == roll_outs.horizons.end()) return "";
  return fmt::format(
      "warning: within {} most runs err by over a tenth of the state's range; only a chaotic "
      "system "
      "must part from the truth so",
      data::counted(lost->steps, "step"));
}

std::string warning_of(const std::optional<Rolled>& rolled) {
  if (rolled) return warning_of(rolled->roll_outs);
  return "warning: no row goes on from the row before it, so only single steps were judged, and "
         "the "
         "model may still diverge in a loop";
}

std::vector<std::string> table_of(const Rolled& rolled) {
  const model::RollOuts& roll_outs = rolled.roll_outs;
  std::vector<std::string> lines{
      fmt::format("the model, fed its own outputs, on {} of the {} split; errors are shares of the "
                  "state's range:",
                  data::counted(roll_outs.runs, "run"), rolled.split),
      "     steps  median run  worst run  held still  diverged"};
  std::int64_t decade = 1;
  for (const model::Horizon& horizon : roll_outs.horizons) {
    if (horizon.steps != decade && &horizon != &roll_outs.horizons.back()) continue;
    decade *= 10;
    lines.push_back(fmt::format("{:10}  {:10.3g}  {:9.3g}  {:10.3g}  {:8}", horizon.steps,
                                horizon.median, horizon.worst, horizon.held_still,
                                horizon.diverged));
  }
  return lines;
}

}  // namespace bcdnet::report
