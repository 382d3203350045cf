#include "report/score_text.hpp"

#include <fmt/format.h>

namespace bcdnet::report {

std::string quality_text(const Score& score, bool has_one_unit) {
  if (score.accuracy) return fmt::format("accuracy {:.2f}%", 100 * *score.accuracy);
  const double r2 = score.r2.value_or(0);
  const std::string fit = rounds_to_one(r2)
                              ? fmt::format("error {:.3g} of the deviation", relative_error_of(r2))
                              : fmt::format("R2 {:.4f}", r2);
  return has_one_unit ? fmt::format("{}  RMSE {:.4g}", fit, score.rmse.value_or(0)) : fit;
}

std::string_view baseline_name(const model::Evaluation& evaluation) {
  if (evaluation.own) return "the best constant";
  return evaluation.score.accuracy ? "the commonest class" : "the mean";
}

std::string evaluation_text(const model::Evaluation& evaluation, const std::string& units) {
  const Score& score = evaluation.score;
  const bool has_one_unit = evaluation.targets.size() <= 1;
  std::string text = quality_text(score, has_one_unit);
  if (has_one_unit && !units.empty()) text += " " + units;
  if (!has_one_unit && !rounds_to_one(*score.r2))
    text += fmt::format("  error {:.3g} of the deviation", relative_error_of(*score.r2));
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

std::string held_out_text(const model::Evaluation& evaluation, const std::string& units) {
  const Score& score = evaluation.score;
  const double error = evaluation.standard_error.value_or(0);
  std::string text = evaluation_text(evaluation, units);
  if (score.accuracy && error > 0.01) text += fmt::format("  standard error {:.1f}%", 100 * error);
  if (evaluation.targets.size() == 1 && error > 0.04 * *score.rmse)
    text += fmt::format("  standard error of the RMSE {:.2g}", error);
  return text;
}

}  // namespace bcdnet::report
