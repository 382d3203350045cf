#include "report/warnings/scores.hpp"

#include <fmt/format.h>

#include "data/cells/strings.hpp"
#include "report/outputs.hpp"
#include "report/score_text.hpp"

namespace bcdnet::report {
namespace {

/// A correlation errs by 1 / √n, so chance gives an R² of up to this.
double r2_of_chance(const model::Evaluation& evaluation) {
  return std::min(4 / static_cast<double>(evaluation.samples), 0.1);
}

/// Whether the lead over the baseline is under two standard errors, by every measure that it has.
bool leads_by_chance(const model::Evaluation& evaluation) {
  const Score& score = evaluation.score;
  const auto samples = static_cast<double>(evaluation.samples);
  if (evaluation.own) return false;
  if (score.r2) return *score.r2 < r2_of_chance(evaluation);
  // With a rare class, a model can rank well and still hardly add to the accuracy.
  const double rarity = evaluation.baseline * (1 - evaluation.baseline);
  if (score.auc > 0.5 + 2 / std::sqrt(12 * samples * rarity)) return false;
  return score.accuracy < evaluation.baseline + 2 * evaluation.standard_error.value_or(0);
}

/// Of several targets, each one that is not learnt. A mean over all would hide it.
std::vector<std::string> warnings_of_targets(const model::Evaluation& evaluation,
                                             const model::Model& model) {
  constexpr std::size_t kMostNamed = 5;
  constexpr double kLeastR2 = 0.02;
  if (evaluation.targets.size() < 2 || model.loss == Loss::quantile) return {};
  const double unlearnt = relative_error_of(std::max(r2_of_chance(evaluation), kLeastR2));
  std::vector<std::size_t> failed = worst_targets(evaluation, evaluation.targets.size());
  std::erase_if(failed,
                [&](std::size_t k) { return evaluation.targets[k].relative_rmse() <= unlearnt; });
  std::vector<std::string> lines;
  for (const std::size_t k : std::span(failed).first(std::min(failed.size(), kMostNamed))) {
    lines.push_back(fmt::format(
        "warning: target {} is predicted {} than by its mean", data::shown(model.schema.targets[k]),
        evaluation.targets[k].relative_rmse() > 1 ? "worse" : "hardly better"));
  }
  if (failed.size() > kMostNamed)
    lines.push_back(fmt::format("warning: {} more of the {} targets are not learnt either",
                                failed.size() - kMostNamed, evaluation.targets.size()));
  return lines;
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

}  // namespace

std::vector<std::string> warnings_of_scores(const solver::Result& result,
                                            const Assessment& assessment) {
  const model::Evaluation& fairest = assessment.fairest();
  std::vector<std::string> lines;
  if (!result.model.transforms.state.empty() &&
      result.summary.stop_reason != StopReason::interrupted)
    lines.push_back(warning_of(assessment.rolled));
  if (!fairest.beats_baseline() || leads_by_chance(fairest)) {
    lines.push_back(fmt::format("warning: the model does no better than always predicting {}{}",
                                baseline_name(fairest),
                                fairest.beats_baseline() ? ", but for chance" : ""));
  }
  std::ranges::move(warnings_of_targets(fairest, result.model), std::back_inserter(lines));
  lines.insert(lines.end(), {assessment.unscored, warning_of_few_draws(assessment),
                             warning_of_lucky_epoch(result.summary, assessment)});
  std::erase(lines, "");
  return lines;
}

}  // namespace bcdnet::report
