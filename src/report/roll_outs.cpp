#include "report/roll_outs.hpp"

#include <fmt/format.h>

#include "data/cells/strings.hpp"

namespace bcdnet::report {

std::optional<Rolled> assess_roll_outs(const comm::Communicator& comm, const solver::Result& run,
                                       const data::Shard& train, const data::Shard* test) {
  std::optional<model::RollOuts> found;
  if (test != nullptr && (found = model::roll_out(comm, run.model, *test)))
    return Rolled{"test", *found};
  if ((found = model::roll_out(comm, run.model, train, run.validation_rows)))
    return Rolled{"validation", *found};
  if ((found = model::roll_out(comm, run.model, train))) return Rolled{"train", *found};
  return std::nullopt;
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
  const auto lost = std::ranges::find_if(roll_outs.horizons,
                                         [](const model::Horizon& at) { return at.median > kLost; });
  if (lost == roll_outs.horizons.end()) return "";
  return fmt::format(
      "warning: within {} most runs err by over a tenth of the state's range; only a chaotic system "
      "must part from the truth so",
      data::counted(lost->steps, "step"));
}

std::vector<std::string> lines_on(const std::optional<Rolled>& rolled) {
  if (!rolled)
    return {
        "warning: no row goes on from the row before it, so only single steps were judged, and the "
        "model may still diverge in a loop"};
  const model::RollOuts& roll_outs = rolled->roll_outs;
  std::vector<std::string> lines{
      fmt::format("the model, fed its own outputs, on {} of the {} split; errors are shares of the "
                  "state's range:",
                  data::counted(roll_outs.runs, "run"), rolled->split),
      "     steps  median run  worst run  held still  diverged"};
  std::int64_t decade = 1;
  for (const model::Horizon& horizon : roll_outs.horizons) {
    if (horizon.steps != decade && &horizon != &roll_outs.horizons.back()) continue;
    decade *= 10;
    lines.push_back(fmt::format("{:10}  {:10.3g}  {:9.3g}  {:10.3g}  {:8}", horizon.steps,
                                horizon.median, horizon.worst, horizon.held_still,
                                horizon.diverged));
  }
  if (std::string warning = warning_of(roll_outs); !warning.empty()) lines.push_back(warning);
  return lines;
}

}  // namespace bcdnet::report
