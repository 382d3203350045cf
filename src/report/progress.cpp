#include "report/progress.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "comm/launcher.hpp"
#include "data/cells/strings.hpp"
#include "model/names.hpp"
#include "model/transforms/description.hpp"
#include "report/units.hpp"
#include "support/text.hpp"

namespace bcdnet::report {
namespace {

/// The RMSE of several targets would add up their units.
std::string quality_text(const Score& score, bool has_one_unit) {
  if (score.accuracy) return fmt::format("accuracy {:.2f}%", 100 * *score.accuracy);
  const std::string r2 = fmt::format("R2 {:.4f}", score.r2.value_or(0));
  return has_one_unit ? fmt::format("{}  RMSE {:.4g}", r2, score.rmse.value_or(0)) : r2;
}

std::string target_name(const data::Schema& schema, std::size_t k) {
  return printable(data::shown(schema.targets[k]));
}

/// Of a few targets each one's, and of many the mean square over their deviations.
std::string rmse_of_targets(const model::Evaluation& evaluation, const data::Schema& schema) {
  constexpr std::size_t kFewTargets = 4;
  std::vector<std::size_t> varying = worst_targets(evaluation, evaluation.targets.size());
  if (varying.empty()) return "";
  if (evaluation.targets.size() > kFewTargets)
    return fmt::format("  RMSE {:.4g} of the targets' deviations",
                       std::sqrt(1 - *evaluation.score.r2));
  std::ranges::sort(varying);
  return "  RMSE " + joined(varying, ", ", [&](std::size_t k) {
           return fmt::format("{:.4g} in {}", evaluation.targets[k].rmse, target_name(schema, k));
         });
}

std::string_view baseline_name(const model::Evaluation& evaluation) {
  if (evaluation.own) return "the best constant";
  return evaluation.score.accuracy ? "the commonest class" : "the mean";
}

std::string evaluation_text(const model::Evaluation& evaluation, const data::Schema& schema) {
  const Score& score = evaluation.score;
  const bool has_one_unit = evaluation.targets.size() <= 1;
  std::string text = quality_text(score, has_one_unit);
  if (!has_one_unit) text += rmse_of_targets(evaluation, schema);
  if (evaluation.derivative_error)
    text += fmt::format("  derivatives off by {:.3g}%", 100 * *evaluation.derivative_error);
  if (score.auc) text += fmt::format("  AUC {:.4f}", *score.auc);
  if (score.mae && has_one_unit) text += fmt::format("  MAE {:.4g}", *score.mae);
  if (evaluation.relative_error)
    text += fmt::format("  median relative error {:.3g}%", 100 * *evaluation.relative_error);
  if (const auto& own = evaluation.own) {
    if (own->share_below) text += fmt::format("  {:.1f}% lie below", 100 * *own->share_below);
    return fmt::format("{}  {} {:.4g}  ({}: {:.4g})", text, own->name, own->value,
                       baseline_name(evaluation), own->baseline);
  }
  if (!has_one_unit) return text;
  return fmt::format("{}  ({}: {})", text, baseline_name(evaluation),
                     score.accuracy ? fmt::format("{:.2f}%", 100 * evaluation.baseline)
                                    : fmt::format("RMSE {:.4g}", evaluation.baseline));
}

/// With the standard error, if that is large enough to matter.
std::string held_out_text(const model::Evaluation& evaluation, const data::Schema& schema) {
  const Score& score = evaluation.score;
  const double error = evaluation.standard_error.value_or(0);
  std::string text = evaluation_text(evaluation, schema);
  if (score.accuracy && error > 0.01) text += fmt::format("  standard error {:.1f}%", 100 * error);
  if (evaluation.targets.size() == 1 && error > 0.04 * *score.rmse)
    text += fmt::format("  standard error of the RMSE {:.2g}", error);
  return text;
}

/// Whether the lead over the baseline is under two standard errors, by every measure that it has.
bool leads_by_chance(const model::Evaluation& evaluation) {
  const Score& score = evaluation.score;
  const auto samples = static_cast<double>(evaluation.samples);
  if (evaluation.own) return false;
  if (score.r2) return *score.r2 < std::min(4 / samples, 0.1);  // a correlation errs by 1 / √n
  // With a rare class, a model can rank well and still hardly add to the accuracy.
  const double rarity = evaluation.baseline * (1 - evaluation.baseline);
  if (score.auc > 0.5 + 2 / std::sqrt(12 * samples * rarity)) return false;
  return score.accuracy < evaluation.baseline + 2 * evaluation.standard_error.value_or(0);
}

/// Empty unless another --solve would have saved about a tenth of the run or more.
std::string solve_advice(const Summary& summary) {
  const Options& options = summary.options;
  if (summary.ranks == 1 || options.ensemble > 1 || options.execution.solve != Solve::root ||
      options.method == Method::joint || options.preset == Preset::simulation || options.budget ||
      summary.train_seconds < 1)
    return "";
  const PhaseSeconds& busiest = std::ranges::max(summary.phases_by_rank, {}, &PhaseSeconds::solve);
  const bool solving = busiest.solve > busiest.communication;
  const double share = (solving ? busiest.solve : busiest.communication) / summary.train_seconds;
  if (share < 0.25) return "";
  return fmt::format("a root spent {:.0f}% of the time {}", 100 * share,
                     solving ? "solving; --solve distributed shares that among the ranks"
                             : "sending and waiting; --solve replicated needs fewer round trips");
}

/// What a mean over all samples and targets hides.
std::vector<std::string> hidden_errors(const Assessment& assessment, const data::Schema& schema,
                                       bool with_worst) {
  const std::vector<model::TargetError>& targets = assessment.fairest().targets;
  const auto name = [&](std::size_t k) { return target_name(schema, k); };
  const std::vector<std::size_t> worst = worst_targets(assessment.fairest(), 3);
  std::vector<std::string> lines;
  if (targets.size() > 1 && with_worst && !worst.empty()) {
    lines.push_back(fmt::format("worst {} RMSE, over the target's deviation: {}",
                                assessment.fairest_name(), joined(worst, ", ", [&](std::size_t k) {
                                  return fmt::format("{:.3g} in {}", targets[k].relative_rmse(),
                                                     name(k));
                                })));
  }
  const auto largest = std::ranges::max_element(targets, {}, [](const model::TargetError& target) {
    return target.varies() ? target.largest / target.deviation : 0;
  });
  const std::string place = assessment.origins ? assessment.origins->place(largest->largest_at)
                                               : fmt::format("sample {}", largest->largest_at + 1);
  lines.push_back(fmt::format("largest {} error: {:.4g}, in {} of {}", assessment.fairest_name(),
                              largest->largest, name(largest - targets.begin()), place));
  return lines;
}

/// Of a few targets each one's, and of many the spread; summary.json has them all.
std::string errors_by_target(const Assessment& assessment, const data::Schema& schema) {
  constexpr std::size_t kFewTargets = 10;
  const model::Evaluation& evaluation = *assessment.validation;
  const auto one = [&](std::size_t k) {
    return fmt::format("{:.3g} in {}", evaluation.targets[k].relative_rmse(),
                       target_name(schema, k));
  };
  const std::vector<std::size_t> order = worst_targets(evaluation, evaluation.targets.size());
  return std::string(assessment.cross_validated ? "cross-validated" : "validation") +
         " RMSE, over the target's deviation: " +
         (order.size() <= kFewTargets
              ? joined(order, ", ", one)
              : fmt::format("from {} to {}; the median is {}", one(order.back()),
                            one(order.front()), one(order[order.size() / 2])));
}

/// Of several targets, those that their own mean would predict better. A mean over all hides them.
std::vector<std::string> failed_targets(const model::Evaluation& evaluation,
                                        const model::Model& model) {
  std::vector<std::string> names;
  if (evaluation.targets.size() < 2 || model.loss == Loss::quantile) return names;
  for (const std::size_t k : worst_targets(evaluation, evaluation.targets.size())) {
    if (evaluation.targets[k].relative_rmse() > 1) names.push_back(model.schema.targets[k]);
  }
  return names;
}

/// Empty unless the only held-out score has too few draws to show its own error.
std::string warning_of_few_draws(const Assessment& assessment) {
  constexpr std::int64_t kFewestDraws = 10;
  if (assessment.test || !assessment.validation || assessment.validation->draws >= kFewestDraws)
    return "";
  return fmt::format("warning: the validation score rests on {}, so it may be far off",
                     data::counted(assessment.validation->draws, "independent sample"));
}

/// Empty unless most epochs lost to the mean, and the best of so many could have won by chance.
std::string warning_of_lucky_epoch(const Summary& summary, const Assessment& assessment) {
  if (assessment.test || !assessment.validation || assessment.cross_validated) return "";
  const auto lost = std::ranges::count_if(summary.history, [](const EpochRecord& record) {
    return record.validation && record.validation->r2.value_or(0) < 0;
  });
  const double r2 = assessment.validation->score.r2.value_or(0);
  const double by_chance =
      4 * std::log(summary.epochs) / static_cast<double>(assessment.validation->samples);
  if (2 * lost <= summary.epochs || r2 <= 0 || r2 > by_chance) return "";
  return "warning: most epochs did worse than the mean on the few validation rows, so keeping the "
         "best of them flatters the score";
}

/// Goes by held-out samples alone.
std::string_view preset_advice(const Summary& summary, const Assessment& assessment) {
  constexpr double kAlmostNoNoise = 0.99;
  const auto& held_out = assessment.test ? assessment.test : assessment.validation;
  const Options& options = summary.options;
  if (options.budget) return "";
  if (options.preset == Preset::emulator && !held_out)
    return "nothing was held out, so the error on new samples is unknown; --preset simulation "
           "measures it";
  if (options.preset == Preset::table && options.method != Method::joint && held_out &&
      !held_out->own && held_out->score.r2 > kAlmostNoNoise)
    return "these targets have almost no noise; --preset simulation may fit them far more closely";
  return "";
}

}  // namespace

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
  for (const std::string& choice : result.choices) note("chose " + choice);
  for (const std::string& text : describe(result.model.transforms_of_data(), result.model.schema))
    note(printable(text));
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
  if (const std::string advice = solve_advice(summary); !advice.empty()) note(advice);
  const model::Evaluation& fairest = assessment.fairest();
  if (!fairest.targets.empty()) {
    for (const std::string& text : hidden_errors(assessment, result.model.schema, !is_search_))
      note(text);
  }
  if (is_search_ && assessment.validation && !assessment.validation->targets.empty())
    note(errors_by_target(assessment, result.model.schema));
  if (const std::string_view advice = preset_advice(summary, assessment); !advice.empty())
    note(advice);
  if (!fairest.beats_baseline() || leads_by_chance(fairest)) {
    note(fmt::format("warning: the model does no better than always predicting {}{}",
                     baseline_name(fairest), fairest.beats_baseline() ? ", but for chance" : ""));
  }
  const solver::Ladder& ladder = result.ladder;
  if (!ladder.rungs.empty()) {
    const auto point = [](const solver::Rung& rung) {
      return fmt::format("{:.4g} for {}", rung.error, duration_text(rung.cost));
    };
    note("held-out error against cost: " + joined(ladder.rungs, ", ", point) +
         (ladder.last ? ", and at last " + point(*ladder.last) : ""));
  }
  for (const std::string& sentence : ladder.verdict) note(sentence);
  if (has_budget_)
    note(
        fmt::format("a prediction takes {} multiplications", model::multiplications(result.model)));
  const data::Schema& schema = result.model.schema;
  if (const auto failed = failed_targets(fairest, result.model); !failed.empty()) {
    note(printable(fmt::format("warning: target {} is predicted worse than by its mean",
                               data::shown_list(failed))));
  }
  for (const std::string& warning : {assessment.unscored, warning_of_few_draws(assessment),
                                     warning_of_lucky_epoch(summary, assessment)}) {
    if (!warning.empty()) note(printable(warning));
  }
  if (assessment.train) note("train " + evaluation_text(*assessment.train, schema));
  if (assessment.validation)
    note((assessment.cross_validated ? "cross-validated " : "validation ") +
         held_out_text(*assessment.validation, schema));
  if (assessment.test) note("test " + held_out_text(*assessment.test, schema));
  if (summary.stop_reason != StopReason::interrupted && !result.model.transforms.state.empty())
    std::ranges::for_each(lines_on(assessment.rolled),
                          [&](const std::string& text) { note(text); });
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
