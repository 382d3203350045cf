#include "report/records.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "bcdnet/errors.hpp"
#include "comm/launcher.hpp"
#include "model/names.hpp"
#include "report/findings.hpp"
#include "report/outputs.hpp"
#include "report/run_files.hpp"
#include "support/text.hpp"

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
  if (const auto& error = evaluation->derivative_error)
    record[prefix + "derivative_error"] = *error;
  if (const auto& own = evaluation->own) {
    record[prefix + own->name] = own->value;
    record[prefix + "baseline_" + own->name] = own->baseline;
    if (own->share_below) record[prefix + "share_below"] = *own->share_below;
  }
  if (evaluation->relative_error) record[prefix + "relative_error"] = *evaluation->relative_error;
  record[prefix + "largest_error"] =
      std::ranges::max(evaluation->targets, {}, &model::TargetError::largest).largest;
}

void add_phases(Record& record, const PhaseSeconds& phases) {
  record["local_seconds"] = phases.local;
  record["communication_seconds"] = phases.communication;
  record["solve_seconds"] = phases.solve;
}

void add_fits(Record& record, const char* key, const char* split, const data::Schema& schema,
              const std::vector<Fit>& fits) {
  for (const Fit& fit : fits) {
    record[key].push_back({{"split", split},
                           {"target", schema.targets[fit.target]},
                           {"actual", fit.actual},
                           {"predicted", fit.predicted}});
  }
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
  for (std::size_t k = 0; assessment.validation && k < schema.targets.size(); ++k) {
    const model::TargetError& error = assessment.validation->targets[k];
    record["validation_targets"].push_back(
        {{"target", schema.targets[k]}, {"rmse", error.rmse}, {"deviation", error.deviation}});
  }
  add_fits(record, "residuals", split, schema, assessment.fits);
}

void add_targets(Record& record, const data::Schema& schema, const model::Evaluation& fairest) {
  const std::vector<OutputLabel> labels = output_labels(schema);
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const auto& [units, variable, axis, coordinate] = labels[k];
    Record& target =
        record["targets"].emplace_back(Record{{"target", schema.targets[k]},
                                              {"rmse", fairest.targets[k].rmse},
                                              {"deviation", fairest.targets[k].deviation}});
    if (!units.empty()) target["units"] = units;
    if (!axis.empty())
      target.update({{"variable", variable}, {"axis", axis}, {"coordinate", coordinate}});
  }
}

void add_importance(Record& record, const data::Schema& schema, const Assessment& assessment) {
  constexpr std::size_t kMostOutputs = 100;
  const std::vector<Importance>& importance = assessment.trust.importance;
  if (importance.empty()) return;
  for (const Importance& one : importance) {
    record["relevance"].push_back(
        {{"column", one.column}, {"position", one.position}, {"share", one.mean()}});
  }
  std::vector<std::size_t> outputs = worst_targets(assessment.fairest(), kMostOutputs);
  while (outputs.size() < std::min(schema.labels.size(), kMostOutputs))
    outputs.push_back(outputs.size());
  Record sobol{{"outputs", Record::array()}};
  for (const std::size_t k : outputs) sobol["outputs"].push_back(schema.output_names()[k]);
  for (const Importance& one : importance) {
    Record total = one.is_independent ? Record::array() : Record();
    for (std::size_t i = 0; one.is_independent && i < outputs.size(); ++i)
      total.push_back(one.indices[outputs[i]]);
    sobol["columns"].push_back({{"column", one.column}, {"total", total}});
  }
  record["sobol_indices"] = sobol;
}

void add_trust(Record& record, const model::Model& model, const Assessment& assessment) {
  const Trust& trust = assessment.trust;
  add_fits(record, "validation_residuals", "validation", model.schema, trust.held_out);
  add_fits(record, "worst_residuals", assessment.fairest_name(), model.schema, trust.worst);
  for (std::size_t i = 0; i < trust.worst.size(); ++i) {
    const model::Logarithm* log =
        find_logarithm(model.transforms.targets, static_cast<Index>(trust.worst[i].target));
    record["worst_residuals"][i]["logarithmic"] = log != nullptr && log->power < 1;
  }
  if (const auto& [split, levels, covered] = trust.coverage; !levels.empty())
    record["coverage"] = {{"split", split}, {"levels", levels}, {"covered", covered}};
  add_importance(record, model.schema, assessment);
}

void add_roll_outs(Record& record, const model::RollOuts& roll_outs) {
  record["runs"] = roll_outs.runs;
  record["diverged"] = roll_outs.diverged();
  for (const auto& [steps, median, worst, held_still, diverged] : roll_outs.horizons) {
    record["errors"].push_back({{"steps", steps},
                                {"median", median},
                                {"worst", worst},
                                {"held_still", held_still},
                                {"diverged", diverged}});
  }
}

/// JSON has null for a number that is not finite.
std::optional<double> number_in(const Record& record, const std::string& key) {
  if (!record.contains(key)) return std::nullopt;
  return record.at(key).is_null() ? NAN : record.at(key).get<double>();
}

std::optional<Score> score_in(const Record& record, const std::string& prefix) {
  const std::optional<double> loss = number_in(record, prefix + "loss");
  if (!loss) return std::nullopt;
  Score score;
  score.loss = *loss;
  score.accuracy = number_in(record, prefix + "accuracy");
  score.r2 = number_in(record, prefix + "r2");
  score.rmse = number_in(record, prefix + "rmse");
  return score;
}

PhaseSeconds phases_in(const Record& record) {
  return {record.at("local_seconds"), record.at("communication_seconds"),
          record.at("solve_seconds")};
}

EpochRecord epoch_in(const Record& line) {
  EpochRecord record;
  line.at("epoch").get_to(record.epoch);
  record.train = score_in(line, "train_").value();
  record.validation = score_in(line, "validation_");
  record.test = score_in(line, "test_");
  line.at("objective").get_to(record.objective);
  line.at("step_norm").get_to(record.step_norm);
  line.at("undone").get_to(record.undone);
  line.at("betas").get_to(record.betas);
  line.at("weight_movement").get_to(record.weight_movement);
  line.at("seconds").get_to(record.seconds);
  line.at("train_seconds").get_to(record.train_seconds);
  record.phases = phases_in(line);
  line.at("flops").get_to(record.flops);
  line.at("collectives").get_to(record.collectives);
  line.at("bytes_communicated").get_to(record.bytes_communicated);
  return record;
}

Summary summary_in(const Record& record, const Options& options) {
  Summary summary;
  summary.options = options;
  summary.options.execution.threads = record.at("threads").get<int>();
  summary.stop_reason =
      model::from_name<StopReason>(record.at("stop_reason").get<std::string>()).value();
  record.at("epochs").get_to(summary.epochs);
  record.at("best_epoch").get_to(summary.best_epoch);
  record.at("ranks").get_to(summary.ranks);
  record.at("train_samples").get_to(summary.train_samples);
  record.at("validation_samples").get_to(summary.validation_samples);
  record.at("train_seconds").get_to(summary.train_seconds);
  for (const Record& rank : record.at("phases_by_rank"))
    summary.phases_by_rank.push_back(phases_in(rank));
  record.at("collectives").get_to(summary.collectives);
  record.at("bytes_communicated").get_to(summary.bytes_communicated);
  record.at("peak_rss_bytes").get_to(summary.peak_rss_bytes);
  record.at("zero_weight_share").get_to(summary.zero_weight_share);
  record.at("ridge_increases").get_to(summary.ridge_increases);
  summary.recoveries = record.value("recoveries", 0);
  return summary;
}

template <class Read>
auto read_or_refuse(std::string_view file, std::string_view text, Read read) {
  try {
    return read(Record::parse(text));
  } catch (const std::exception& error) {
    throw InputError(std::string(file) + ": damaged: " + error.what());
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
                         const Assessment& assessment,
                         const std::optional<JobFingerprint>& fingerprint) {
  const Summary& summary = result.summary;
  const ExecutionOptions& execution = summary.options.execution;
  Record record;
  record[assessment.fairest().score.accuracy ? "test_accuracy" : "test_r2"] = nullptr;
  add_evaluation(record, "test_", assessment.test);
  add_evaluation(record, "validation_", assessment.validation);
  add_evaluation(record, "train_", assessment.train);
  for (const auto& [key, split] : {std::pair{"test_standard_error", &assessment.test},
                                   {"validation_standard_error", &assessment.validation}}) {
    if (*split && (*split)->standard_error) record[key] = *(*split)->standard_error;
  }
  if (const auto& rolled = assessment.rolled) {
    record["rollout"]["split"] = rolled->split;
    add_roll_outs(record["rollout"], rolled->roll_outs);
  }
  const Findings findings = findings_of(result, assessment);
  record["findings"] = {{"scores", findings.scores},
                        {"warnings", findings.warnings},
                        {"chosen", findings.chosen},
                        {"next", findings.next}};
  record["cross_validated"] = assessment.cross_validated;
  record["epochs"] = summary.epochs;
  record["best_epoch"] = summary.best_epoch;
  record["stop_reason"] = model::name_of(summary.stop_reason);
  record["method"] = model::name_of(result.model.method);
  record["widths"] = result.model.architecture.widths_without_encoding();
  record["members"] = result.model.members().size();
  record["multiplications"] = model::multiplications(result.model);
  if (const std::optional<double> budget = summary.options.budget) {
    record["budget_seconds"] = *budget;
    std::vector<solver::Rung> rungs = result.ladder.rungs;
    if (result.ladder.last) rungs.push_back(*result.ladder.last);
    record["ladder"] = Record::array();
    for (const solver::Rung& rung : rungs)
      record["ladder"].push_back({{"cost_seconds", rung.cost}, {"error", rung.error}});
    record["verdict"] = result.ladder.verdict;
  }
  record["train_samples"] = summary.train_samples;
  record["validation_samples"] = summary.validation_samples;
  record["test_samples"] = assessment.test ? assessment.test->samples : 0;
  record["ranks"] = summary.ranks;
  if (comm::is_simulated()) record["simulated"] = true;
  record["threads"] = execution.threads.value_or(1);
  record["precision"] = model::name_of(execution.precision.value_or(Precision::f32));
  record["kernel"] = kernel;
  record["version"] = BCDNET_VERSION;
  if (fingerprint)
    record["fingerprint"] = {{"settings", fingerprint->settings}, {"data", fingerprint->data}};
  record["load_seconds"] = result.load_seconds;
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
  Record& profile = record["profile"];
  for (std::size_t phase = 0; phase < solver::kPhases.size(); ++phase)
    profile[std::string(solver::kPhases.at(phase))] = result.profile.work.at(phase);
  profile["waiting"] = result.profile.waiting;
  profile["sending"] = result.profile.sending;
  add_errors(record, result.model.schema, assessment, assessment.test ? "test" : "train");
  add_targets(record, result.model.schema, assessment.fairest());
  add_trust(record, result.model, assessment);
  return line_per_field(record);
}

Summary parse_summary(const std::string& summary_text, const std::string& metrics_text,
                      const Options& options) {
  Summary summary = read_or_refuse(kSummaryFile, summary_text, [&](const Record& record) {
    return summary_in(record, options);
  });
  for (const std::string_view line : split(metrics_text, '\n')) {
    if (!line.empty()) summary.history.push_back(read_or_refuse(kMetricsFile, line, epoch_in));
  }
  if (std::ssize(summary.history) != summary.epochs)
    throw InputError(std::string(kMetricsFile) + ": damaged: it lacks some of the run's epochs");
  return summary;
}

std::optional<JobFingerprint> parse_fingerprint(const std::string& summary_text) {
  return read_or_refuse(kSummaryFile, summary_text,
                        [](const Record& record) -> std::optional<JobFingerprint> {
                          const auto found = record.find("fingerprint");
                          if (found == record.end()) return std::nullopt;
                          return JobFingerprint{found->at("settings"), found->at("data")};
                        });
}

std::string evaluation_json(const model::Evaluation& evaluation,
                            const std::optional<model::RollOuts>& roll_outs) {
  Record record;
  add_score(record, "", evaluation.score);
  record["samples"] = evaluation.samples;
  add_evaluation(record, "", evaluation);
  if (roll_outs) add_roll_outs(record["rollout"], *roll_outs);
  return one_line(record) + '\n';
}

}  // namespace bcdnet::report
