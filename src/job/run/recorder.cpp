#include "job/run/recorder.hpp"

#include <fmt/format.h>

#include "config/config_file.hpp"
#include "linalg/runtime.hpp"
#include "model/files/model_file.hpp"
#include "report/html/page.hpp"
#include "report/records.hpp"
#include "solver/checkpoint/folder.hpp"

namespace bcdnet::job {
namespace {

/// What a rerun needs. Threads and back end stay as given, since they belong to the machine.
config::Settings resolved(config::Settings settings, const Options& chosen, Task task) {
  const ExecutionOptions given = settings.options.execution;
  settings.options = chosen;
  settings.options.execution.threads = given.threads;
  settings.options.execution.backend = given.backend;
  settings.options.execution.memory_bytes = given.memory_bytes;
  settings.source.task = task;
  return settings;
}

}  // namespace

Recorder::Recorder(const Context& context)
    : settings_(context.settings),
      ranks_(context.comm.size()),
      progress_([notify = context.notify()](std::string_view line) { notify(std::string(line)); },
                context.caller.status) {
  if (settings_.out.empty()) return;
  using enum RunFolder::EarlierRun;
  folder_.emplace(settings_.out,
                  settings_.overwrite ? replace
                  : settings_.resume  ? keep
                                      : refuse,
                  context.notify());
  if (settings_.options.budget || settings_.options.preset == Preset::simulation)
    folder_->value_trials();
}

solver::Observer Recorder::observer(const data::Schema& schema) {
  // A search may save its first trials before it has settled anything.
  kernel_ = linalg::Runtime::kernel();
  config_ = config::config_text(resolved(settings_, settings_.options, schema.task));
  if (folder_) folder_->set_config(config_);
  solver::Observer observer;
  observer.on_start = [this, &schema](const solver::Start& start) {
    kernel_ = linalg::Runtime::kernel();
    Options recorded = start.is_linear ? settings_.options : start.options;
    if (start.cross_validates) recorded.stopping.validation.reset();
    config_ = config::config_text(resolved(settings_, recorded, schema.task));
    if (folder_) folder_->set_config(config_);
    progress_.start(start, schema, ranks_, kernel_);
  };
  observer.on_resume = [this](const std::vector<EpochRecord>& history) {
    metrics_ = joined(history, "", report::metrics_line);
    folder_->resume(metrics_);
    progress_.note(fmt::format("resuming from a checkpoint in epoch {}", history.size() + 1));
  };
  observer.on_step = [this](double fraction_of_run) { progress_.step(fraction_of_run); };
  observer.on_epoch = [this](const EpochRecord& record) {
    const std::string line = report::metrics_line(record);
    metrics_ += line;
    if (folder_) folder_->append_metrics(line);
    progress_.epoch(record);
    return true;
  };
  observer.on_member = [this](int index, int members, const Summary& summary) {
    progress_.member(index, members, summary);
  };
  observer.on_note = [this](const std::string& text) { progress_.note_of_search(text); };
  observer.on_warning = [this](const std::string& text) { progress_.note("warning: " + text); };
  return observer;
}

void Recorder::go_on_from_checkpoint() { folder_->keep_present_run(); }

std::string Recorder::before_checkpoint() {
  folder_->begin();
  return config_;
}

void Recorder::save(const model::Model& model) {
  if (folder_) folder_->write(report::kModelFile, model::model_file_of(model));
}

void Recorder::record_choices(const solver::Result& result) {
  config_ =
      config::config_text(resolved(settings_, result.summary.options, result.model.schema.task));
  config_ += "\n# The search, which a rerun repeats, chose\n";
  for (const std::string& choice : result.choices) config_ += "#   " + choice + "\n";
  if (folder_) folder_->write(report::kConfigFile, config_);
}

std::map<std::string, std::string> Recorder::finish(
    const solver::Result& result, const report::Assessment& assessment,
    const std::optional<report::JobFingerprint>& fingerprint) {
  if (!result.choices.empty()) record_choices(result);
  std::map<std::string, std::string> files{{std::string(report::kConfigFile), config_},
                                           {std::string(report::kMetricsFile), metrics_}};
  const auto add = [&](std::string_view name, const std::string& text) {
    files.emplace(name, text);
    if (folder_) folder_->write(name, text);
  };
  const Summary& summary = result.summary;
  const std::string json = report::summary_json(result, kernel_, assessment, fingerprint);
  add(report::kSummaryFile, json);
  if (summary.epochs > 0) {
    const std::string name = folder_ ? settings_.out : "in memory";
    add(report::kReportFile, report::html_report(report::parse_run(name, config_, metrics_, json)));
  }
  if (folder_ && summary.stop_reason != StopReason::interrupted) {
    // A search saves each finished network in case it is interrupted, or goes on under a larger
    // budget.
    if (!settings_.options.budget) solver::checkpoint::remove_trials(settings_.out);
    if (!settings_.options.budget && result.held_out && settings_.checkpoint_every == 0)
      solver::checkpoint::remove_all(settings_.out);
    folder_->finish();
  }
  progress_.finish(result, assessment, settings_.out);
  return files;
}

}  // namespace bcdnet::job
