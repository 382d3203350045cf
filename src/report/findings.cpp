#include "report/findings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "data/cells/strings.hpp"
#include "model/names.hpp"
#include "model/transforms/description.hpp"
#include "report/outputs.hpp"
#include "report/score_text.hpp"
#include "report/units.hpp"
#include "report/warnings/scores.hpp"
#include "support/text.hpp"

namespace bcdnet::report {
namespace {

/// What a mean over all samples hides.
std::string largest_error(const Assessment& assessment, const data::Schema& schema) {
  const std::vector<model::TargetError>& targets = assessment.fairest().targets;
  if (targets.empty()) return "";
  const auto largest = std::ranges::max_element(targets, {}, [](const model::TargetError& target) {
    return target.varies() ? target.largest / target.deviation : 0;
  });
  const std::string place = assessment.origins ? assessment.origins->place(largest->largest_at)
                                               : fmt::format("sample {}", largest->largest_at + 1);
  return fmt::format("largest {} error: {:.4g}, in {} of {}", assessment.fairest_name(),
                     largest->largest, data::shown(schema.targets[largest - targets.begin()]),
                     place);
}

/// Empty unless the kept epoch's training error is far from the saved model's.
std::string note_on_epochs(const solver::Result& result, const Assessment& assessment) {
  constexpr double kFar = 2;
  const Summary& summary = result.summary;
  if (!assessment.train || summary.best_epoch < 1 ||
      summary.best_epoch > std::ssize(summary.history))
    return "";
  const auto error_of = [](const Score& score) {
    return score.accuracy ? 1 - *score.accuracy : relative_error_of(score.r2.value_or(0));
  };
  const double of_epoch = error_of(summary.history[summary.best_epoch - 1].train);
  const double of_model = error_of(assessment.train->score);
  if (of_epoch <= kFar * of_model && of_model <= kFar * of_epoch) return "";
  const model::Transforms transforms = result.model.transforms_of_data();
  return fmt::format(
      "the kept epoch's training error is {:.3g} and the saved model's {:.3g}, because {}",
      of_epoch, of_model,
      !transforms.state.empty()     ? "an epoch is scored on the state's changes"
      : !transforms.targets.empty() ? "an epoch is scored on the targets as the network sees them"
      : !result.model.other_members.empty()
          ? "the epochs are those of one network, and the model averages several"
          : "an epoch is scored as it goes, with any noise or dropout, and before the last fit");
}

std::vector<std::string> scores_of(const solver::Result& result, const Assessment& assessment) {
  const data::Schema& schema = result.model.schema;
  const std::string units = schema.targets.size() == 1 ? output_labels(schema)[0].units : "";
  const std::string prefix = result.model.transforms.state.empty() ? "" : "for one step, ";
  std::vector<std::string> lines;
  if (assessment.test) lines.push_back(prefix + "test " + held_out_text(*assessment.test, units));
  if (assessment.validation)
    lines.push_back(prefix + (assessment.cross_validated ? "cross-validated " : "validation ") +
                    held_out_text(*assessment.validation, units));
  if (assessment.train)
    lines.push_back(prefix + "train " + evaluation_text(*assessment.train, units));
  lines.insert(lines.end(),
               {largest_error(assessment, schema), note_on_epochs(result, assessment)});
  std::erase(lines, "");
  return lines;
}

std::vector<std::string> choices_of(const solver::Result& result) {
  const model::Model& model = result.model;
  std::vector<std::string> lines;
  for (const std::string& choice : result.choices) lines.push_back("chose " + choice);
  const auto members = std::ssize(model.members());
  lines.push_back(fmt::format(
      "the model is {}, and a prediction takes {} multiplications",
      members > 1 ? fmt::format("the average of {} networks", members)
                  : fmt::format("a network with layers of {}",
                                fmt::join(model.architecture.widths_without_encoding(), ", ")),
      model::multiplications(model)));
  std::ranges::move(describe(model.transforms_of_data(), model.schema), std::back_inserter(lines));
  return lines;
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

/// Goes by held-out samples alone.
std::string search_advice(const Summary& summary, const Assessment& assessment) {
  constexpr double kAlmostNoNoise = 0.99;
  const auto& held_out = assessment.test ? assessment.test : assessment.validation;
  const Options& options = summary.options;
  if (options.budget || summary.stop_reason == StopReason::interrupted) return "";
  if (!held_out) {
    return fmt::format(
        "nothing was held out, so the error on new samples is unknown; {} measures it",
        options.preset == Preset::emulator ? "--preset simulation" : "--validation 0.1");
  }
  if (options.preset == Preset::table && options.method != Method::joint && !held_out->own &&
      held_out->score.r2 > kAlmostNoNoise)
    return "these targets have almost no noise; --preset simulation may fit them far more closely";
  if (options.method != Method::anchored) return "";
  return "a budget, such as --budget 10m, searches further, and tells whether more compute or more "
         "data would help";
}

std::vector<std::string> advice_of(const solver::Result& result, const Assessment& assessment) {
  const solver::Ladder& ladder = result.ladder;
  std::vector<std::string> lines = ladder.verdict;
  if (!ladder.rungs.empty()) {
    const auto point = [](const solver::Rung& rung) {
      return fmt::format("{:.4g} for {}", rung.error, duration_text(rung.cost));
    };
    lines.push_back("held-out error against cost: " + joined(ladder.rungs, ", ", point) +
                    (ladder.last ? ", and at last " + point(*ladder.last) : ""));
  }
  lines.insert(lines.end(),
               {search_advice(result.summary, assessment), solve_advice(result.summary)});
  std::erase(lines, "");
  return lines;
}

}  // namespace

Findings findings_of(const solver::Result& result, const Assessment& assessment) {
  return {assessment.rolled ? table_of(*assessment.rolled) : std::vector<std::string>(),
          scores_of(result, assessment), warnings_of_scores(result, assessment), choices_of(result),
          advice_of(result, assessment)};
}

}  // namespace bcdnet::report
