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
                         const Assessment& assessment, bool tested) {
  const Summary& summary = result.summary;
  const ExecutionOptions& execution = summary.options.execution;
  Record record;
  record[assessment.score.accuracy ? "test_accuracy" : "test_r2"] = nullptr;
  if (tested) add_score(record, "test_", assessment.score);
  const auto kept = std::find_if(summary.history.begin(), summary.history.end(),
                                 [&](const auto& row) { return row.epoch == summary.best_epoch; });
  if (kept != summary.history.end()) {
    add_score(record, "validation_", kept->validation);
    add_score(record, "train_", kept->train);
  }
  record["epochs"] = summary.epochs;
  record["best_epoch"] = summary.best_epoch;
  record["stop_reason"] = model::name_of(summary.stop_reason);
  record["method"] = model::name_of(summary.options.method);
  record["widths"] = result.model.architecture.widths;
  record["train_samples"] = summary.train_samples;
  record["validation_samples"] = summary.validation_samples;
  record["test_samples"] = tested ? assessment.samples : 0;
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
  for (const PhaseSeconds& phases : summary.phases_by_rank) {
    add_phases(record["phases_by_rank"].emplace_back(), phases);
  }
  add_errors(record, result.model.schema, assessment, tested ? "test" : "train");
  return line_per_field(record);
}

std::string evaluation_json(const Score& score, std::int64_t samples) {
  Record record;
  add_score(record, "", score);
  record["samples"] = samples;
  return one_line(record) + '\n';
}

}  // namespace bcdnet::report
