#include "report/progress.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "comm/launcher.hpp"
#include "data/cells/strings.hpp"
#include "model/names.hpp"
#include "report/findings.hpp"
#include "report/outputs.hpp"
#include "report/score_text.hpp"
#include "report/units.hpp"
#include "support/text.hpp"

namespace bcdnet::report {

void Progress::start(const solver::Start& start, const data::Schema& schema, int ranks,
                     std::string_view kernel) {
  const Options& options = start.options;
  epochs_ = options.stopping.epochs.value_or(0);
  has_one_unit_ = schema.targets.size() <= 1;
  std::string widths = std::to_string(schema.width);
  for (const int width : options.network.hidden) widths += fmt::format("-{}", width);
  const auto block = options.anchored.block_size.value_or(AnchoredOptions::kWholeSet);
  const bool in_blocks =
      !start.is_linear && options.method == Method::anchored && block != AnchoredOptions::kWholeSet;

  note(fmt::format("bcdnet {}: {} x {}, {}, {}", BCDNET_VERSION,
                   data::counted(ranks, comm::is_simulated() ? "simulated rank" : "rank"),
                   data::counted(options.execution.threads.value_or(1), "thread"),
                   model::name_of(options.execution.precision.value_or(Precision::f32)), kernel));
  has_budget_ = options.budget && !start.is_linear;
  is_search_ = has_budget_ || options.preset == Preset::simulation;
  if (has_budget_) {
    note(fmt::format("searching with a budget of {} of core time, on {}",
                     duration_text(*options.budget),
                     data::counted(start.train_samples + start.validation_samples, "sample")));
  }
  if (is_search_ && (options.preset != Preset::simulation ||
                     (has_budget_ && !options.constraints.advance.empty())))
    return;
  if (is_search_) {
    return note(
        fmt::format("searching for an emulator from {} to {}, on {}; errors are held-out RMSEs "
                    "over each target's deviation",
                    data::counted(schema.width, "input"), data::counted(schema.outputs(), "target"),
                    data::counted(start.train_samples + start.validation_samples, "sample")));
  }
  note(fmt::format(
      "{} {}-{}, {} loss, {}{}, {}", start.is_linear ? "linear" : model::name_of(options.method),
      widths, schema.outputs(), model::name_of(options.objective.loss.value_or(Loss::squared)),
      data::counted(start.train_samples, "sample"),
      start.validation_samples > 0 ? fmt::format(" ({} more held out)", start.validation_samples)
                                   : "",
      in_blocks ? fmt::format("blocks of {}", block) : "whole set"));
  if (start.pilots.empty()) return;
  const std::string kSmooth = "the recipe for little noise";
  const auto describe = [&](int ramps, double shrinkage, bool has_relevance) {
    return fmt::format("{} ramps{}{}", ramps,
                       schema.sparse.empty() ? "" : fmt::format(", shrinkage {}", shrinkage),
                       has_relevance ? ", relevance" : "");
  };
  const std::string losses = joined(start.pilots, "; ", [&](const solver::Pilot& pilot) {
    return fmt::format("{:.4g} with {}", pilot.validation_loss,
                       pilot.is_smooth
                           ? kSmooth
                           : describe(pilot.ramps, pilot.sparse_shrinkage, pilot.has_relevance));
  });
  const AnchoredOptions& taken = options.anchored;
  note(fmt::format(
      "pilot runs: validation loss {}; taking {}", losses,
      options.preset == Preset::emulator
          ? kSmooth
          : describe(*taken.ramps, *taken.sparse_shrinkage, !taken.relevance->empty())));
}

void Progress::step(double fraction_of_run) {
  const auto now = Clock::now();
  fraction_ = std::clamp(fraction_of_run, 0.0, 1.0);
  if (!first_fraction_) {
    first_fraction_ = fraction_;
    first_step_ = now;
  }
  if (has_budget_ && now - noted_ >= std::chrono::seconds(60)) note_of_search("training");
  if (now - drawn_ >= std::chrono::milliseconds(100)) draw_status();
}

void Progress::epoch(const EpochRecord& record) {
  // A search's first member tells its epochs only at the end, as does a trial before any start.
  if (is_search_ || epochs_ == 0) return;
  latest_score_ =
      fmt::format("loss {:<9.4g} {}", record.train.loss, quality_text(record.train, has_one_unit_));
  auto line = fmt::format("epoch {:>{}}/{}  {}", record.epoch, std::to_string(epochs_).size(),
                          epochs_, latest_score_);
  if (record.validation) line += "  validation " + quality_text(*record.validation, has_one_unit_);
  if (record.test) line += "  test " + quality_text(*record.test, has_one_unit_);
  line += "  " + duration_text(record.seconds);
  if (record.undone) line += "  (step undone)";
  unshown_epoch_ = std::move(line);
  if (!is_worth_a_line(record.epoch)) return;
  show_last_epoch();
  draw_status();
}

/// A long run shows epochs 1 to 10, then 20 to 100, 200 to 1000 and so on, and is never long
/// silent.
bool Progress::is_worth_a_line(int epoch) const {
  constexpr int kShortRun = 50;
  constexpr std::chrono::seconds kLongSilence{60};
  if (epochs_ <= kShortRun || epoch == epochs_) return true;
  if (!epoch_shown_ || Clock::now() - *epoch_shown_ >= kLongSilence) return true;
  while (epoch % 10 == 0) epoch /= 10;
  return epoch < 10;
}

void Progress::show_last_epoch() {
  if (unshown_epoch_.empty()) return;
  note(std::exchange(unshown_epoch_, ""));
  epoch_shown_ = Clock::now();
}

void Progress::member(int index, int members, const Summary& summary) {
  show_last_epoch();
  const EpochRecord& kept = summary.history.at(summary.best_epoch - 1);
  note_of_search(fmt::format("member {}/{}  kept epoch {} of {}  {} {}  {}", index + 1, members,
                             summary.best_epoch, summary.epochs,
                             kept.validation ? "validation" : "train",
                             quality_text(kept.validation.value_or(kept.train), has_one_unit_),
                             duration_text(summary.train_seconds)));
}

void Progress::note(std::string_view line) {
  if (line_) line_(line);
}

void Progress::note_of_search(std::string_view line) {
  noted_ = Clock::now();
  if (!has_budget_) return note(line);
  const std::string left = time_left();
  note(fmt::format("[{:.0f}% of the budget{}] {}", 100 * fraction_, left.empty() ? "" : ", " + left,
                   line));
}

void Progress::finish(const solver::Result& result, const Assessment& assessment,
                      std::string_view folder) {
  show_last_epoch();
  const Summary& summary = result.summary;
  const bool is_ensemble = summary.options.ensemble > 1 || is_search_;
  auto line = fmt::format("trained {} in {}", data::counted(summary.epochs, "epoch"),
                          duration_text(summary.train_seconds));
  if (summary.stop_reason != StopReason::epochs) {
    line += fmt::format(" ({})", model::name_of(summary.stop_reason));
  }
  if (summary.best_epoch != summary.epochs) {
    line += fmt::format(", kept epoch {}", summary.best_epoch);
  }
  if (is_ensemble) {
    line =
        fmt::format("trained {} in {}", data::counted(std::ssize(result.model.members()), "member"),
                    duration_text(summary.train_seconds));
  }
  note(folder.empty() ? line : fmt::format("{}; results in {}", line, folder));
  const Findings findings = findings_of(result, assessment);
  const auto answer = [&](std::string_view question, const std::vector<std::string>& lines) {
    if (!lines.empty()) note(question);
    for (const std::string& text : lines) note(printable(text));
  };
  std::vector<std::string> quality = findings.in_a_loop;
  quality.push_back(findings.scores.front());
  for (const auto& more :
       {table_of_outputs(assessment.fairest(), result.model.schema),
        std::vector(findings.scores.begin() + 1, findings.scores.end()), findings.warnings})
    quality.insert(quality.end(), more.begin(), more.end());
  answer("== How good is it?", quality);
  answer("== What was chosen?", findings.chosen);
  answer("== What next?", findings.next);
  if (summary.stop_reason == StopReason::interrupted && !folder.empty())
    note("saved a checkpoint; run again with --resume to continue");
}

std::string Progress::time_left() const {
  if (!first_fraction_ || fraction_ <= *first_fraction_) return "";
  const double elapsed = std::chrono::duration<double>(Clock::now() - first_step_).count();
  return duration_text(elapsed * (1 - fraction_) / (fraction_ - *first_fraction_)) + " left";
}

void Progress::draw_status() {
  if (!status_) return;
  constexpr int kBarWidth = 20;
  const std::string done(static_cast<std::size_t>(fraction_ * kBarWidth), '#');
  const auto status = fmt::format("[{:.<{}}] {:3.0f}%  {}  {}", done, kBarWidth, 100 * fraction_,
                                  time_left(), latest_score_);
  status_(status);
  drawn_ = Clock::now();
}

}  // namespace bcdnet::report
