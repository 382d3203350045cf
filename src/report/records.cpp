#include "report/records.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "model/names.hpp"

namespace bcdnet::report {
namespace {

using Record = nlohmann::ordered_json;

std::string one_line(const Record& record) {
  return record.dump(-1, ' ', false, Record::error_handler_t::replace);
}

/// A field per line; an indented dump would give each cell of the confusion matrix its own.
std::string line_per_field(const Record& record) {
  std::string text;
  for (const auto& [key, value] : record.items()) {
    text += (text.empty() ? "{\n  \"" : ",\n  \"") + key + "\": " + one_line(value);
  }
  return text + "\n}\n";
}

void add_score(Record& record, const std::string& prefix, const std::optional<Score>& score) {
  if (!score) return;
  if (score->accuracy) record[prefix + "accuracy"] = *score->accuracy;
  if (score->r2) record[prefix + "r2"] = *score->r2;
  record[prefix + "loss"] = score->loss;
  if (score->rmse) record[prefix + "rmse"] = *score->rmse;
}

void add_evaluation(Record& record, const std::string& prefix,
                    const std::optional<model::Evaluation>& evaluation) {
  if (!evaluation) return;
  const Score& score = evaluation->score;
  add_score(record, prefix, score);
  if (score.auc) record[prefix + "auc"] = *score.auc;
  if (score.mae) record[prefix + "mae"] = *score.mae;
  record[prefix + (score.accuracy ? "baseline_accuracy" : "baseline_rmse")] = evaluation->baseline;
  if (evaluation->targets.empty()) return;
  record[prefix + "largest_error"] =
      std::ranges::max(evaluation->targets, {}, &model::TargetError::largest).largest;
}

void add_phases(Record& record, const PhaseSeconds& phases) {
  record["local_seconds"] = phases.local;
  record["communication_seconds"] = phases.communication;
  record["solve_seconds"] = phases.solve;
}

void add_errors(Record& record, const data::Schema& schema, const Assessment& assessment,
                const char* split) {
  if (!assessment.confusion.empty()) {
    auto counts = Record::array();
    const auto classes = schema.outputs();
    for (auto row = assessment.confusion.begin(); row != assessment.confusion.end();
         row += classes) {
      counts.push_back(std::vector(row, row + classes));
    }
    record["confusion"] = {{"split", split}, {"labels", schema.labels}, {"counts", counts}};
  }
  const model::Evaluation& fairest = assessment.fairest();
  for (const std::size_t k : worst_targets(fairest, 10)) {
    const model::TargetError& error = fairest.targets[k];
    record["worst_targets"].push_back({{"split", assessment.fairest_name()},
                                       {"target", schema.targets[k]},
                                       {"rmse", error.rmse},
                                       {"deviation", error.deviation},
                                       {"largest_error", error.largest},
                                       {"sample", error.largest_at + 1}});
  }
  for (std::size_t target = 0; target < assessment.fits.size(); ++target) {
    record["residuals"].push_back({{"split", split},
                                   {"target", schema.targets[target]},
                                   {"actual", assessment.fits[target].actual},
                                   {"predicted", assessment.fits[target].predicted}});
  }
}

}  // namespace

std::string metrics_line(const EpochRecord& record) {
  Record line;
  line["epoch"] = record.epoch;
  add_score(line, "train_", record.train);
  add_score(line, "validation_", record.validation);
  add_score(line, "test_", record.test);
  line["objective"] = record.objective;
  line["step_norm"] = record.step_norm;
  line["undone"] = record.undone;
  line["betas"] = record.betas;
  line["weight_movement"] = record.weight_movement;
  line["seconds"] = record.seconds;
  line["train_seconds"] = record.train_seconds;
  add_phases(line, record.phases);
  line["flops"] = record.flops;
  line["collectives"] = record.collectives;
  line["bytes_communicated"] = record.bytes_communicated;
  return one_line(line) + '\n';
}

std::string summary_json(const solver::Result& result, const std::string& kernel,
                         const Assessment& assessment) {
  const Summary& summary = result.summary;
  const ExecutionOptions& execution = summary.options.execution;
  Record record;
  record[assessment.fairest().score.accuracy ? "test_accuracy" : "test_r2"] = nullptr;
  add_evaluation(record, "test_", assessment.test);
  add_evaluation(record, "validation_", assessment.validation);
  add_evaluation(record, "train_", assessment.train);
  record["epochs"] = summary.epochs;
  record["best_epoch"] = summary.best_epoch;
  record["stop_reason"] = model::name_of(summary.stop_reason);
  record["method"] = model::name_of(summary.options.method);
  record["widths"] = result.model.architecture.widths_without_encoding();
  record["members"] = result.model.members().size();
  record["train_samples"] = summary.train_samples;
  record["validation_samples"] = summary.validation_samples;
  record["test_samples"] = assessment.test ? assessment.test->samples : 0;
  record["ranks"] = summary.ranks;
  record["threads"] = execution.threads.value_or(1);
  record["precision"] = model::name_of(execution.precision.value_or(Precision::f32));
  record["kernel"] = kernel;
  record["version"] = BCDNET_VERSION;
  record["train_seconds"] = summary.train_seconds;
  record["collectives"] = summary.collectives;
  record["bytes_communicated"] = summary.bytes_communicated;
  record["peak_rss_bytes"] = summary.peak_rss_bytes;
  record["zero_weight_share"] = summary.zero_weight_share;
  record["ridge_increases"] = summary.ridge_increases;
  record["recoveries"] = summary.recoveries;
  for (const PhaseSeconds& phases : summary.phases_by_rank) {
    add_phases(record["phases_by_rank"].emplace_back(), phases);
  }
  add_errors(record, result.model.schema, assessment, assessment.test ? "test" : "train");
  return line_per_field(record);
}

std::string evaluation_json(const model::Evaluation& evaluation) {
  Record record;
  add_score(record, "", evaluation.score);
  record["samples"] = evaluation.samples;
  add_evaluation(record, "", evaluation);
  return one_line(record) + '\n';
}

}  // namespace bcdnet::report
