#include "solver/train.hpp"

#include <fmt/core.h>

#include <optional>

#include "bcdnet/errors.hpp"
#include "cli/commands.hpp"
#include "cli/interruption.hpp"
#include "config/config_file.hpp"
#include "job/common.hpp"
#include "job/resume.hpp"
#include "job/run_folder.hpp"
#include "job/splits.hpp"
#include "job/warm_start.hpp"
#include "linalg/runtime.hpp"
#include "model/model_file.hpp"
#include "report/assessment.hpp"
#include "report/html/page.hpp"
#include "report/progress.hpp"
#include "report/records.hpp"
#include "solver/checkpoint/folder.hpp"

namespace bcdnet::cli {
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

/// The root's side of a run: the folder and the log.
class Recorder {
 public:
  explicit Recorder(const config::Settings& settings)
      : settings_(settings),
        folder_(settings.out, settings.overwrite || settings.resume
                                  ? job::RunFolder::EarlierRun::replace
                                  : job::RunFolder::EarlierRun::refuse) {
    if (folder_.is_locked()) return;
    progress_.note("warning: this file system has no locks; keep other jobs out of " +
                   settings.out);
  }

  solver::Observer observer(const data::Schema& schema, int ranks) {
    solver::Observer observer;
    observer.on_start = [this, &schema, ranks](const solver::Start& start) {
      kernel_ = start.kernel;
      folder_.set_config(config::config_text(resolved(settings_, start.options, schema.task)));
      progress_.start(start, schema, ranks);
    };
    observer.on_resume = [this](const std::vector<EpochRecord>& history) {
      folder_.resume(history);
      progress_.note(fmt::format("resuming from a checkpoint in epoch {}", history.size() + 1));
    };
    observer.on_step = [this](double fraction_of_run) { progress_.step(fraction_of_run); };
    observer.on_epoch = [this](const EpochRecord& record) {
      folder_.append(record);
      progress_.epoch(record);
      return true;
    };
    observer.on_member = [this](int index, const Summary& summary) {
      progress_.member(index, summary);
    };
    observer.on_warning = [this](const std::string& text) { progress_.note("warning: " + text); };
    return observer;
  }

  /// Readies the folder for a checkpoint, and returns the settings that it stores.
  std::string before_checkpoint() {
    folder_.begin();
    return folder_.config();
  }

  void save(const model::Model& model) {
    folder_.write(report::kModelFile, model::serialize_model(model));
  }

  void finish(const solver::Result& result, const report::Assessment& assessment) {
    folder_.write(report::kSummaryFile, report::summary_json(result, kernel_, assessment));
    if (result.summary.epochs > 0)
      folder_.write(report::kReportFile, report::html_report({folder_.path()}));
    // An ensemble saves each finished member, in case a later one is interrupted.
    if (result.summary.options.ensemble > 1 && settings_.checkpoint_every == 0 &&
        result.summary.stop_reason != StopReason::interrupted)
      solver::checkpoint::remove_all(folder_.path());
    progress_.finish(result, assessment, settings_.out);
  }

 private:
  const config::Settings& settings_;
  job::RunFolder folder_;
  report::Progress progress_;
  std::string kernel_;
};

solver::Checkpointing checkpointing(const config::Settings& settings, job::ResumePoint& point,
                                    std::optional<Recorder>& recorder) {
  return {.folder = settings.out,
          .every_epochs = settings.checkpoint_every,
          .interrupted = was_signalled,
          .deadline = settings.time_limit > 0
                          ? std::optional(job_start_seconds() + settings.time_limit)
                          : std::nullopt,
          .before_save = [&recorder] { return recorder->before_checkpoint(); },
          .resume = point.found,
          .resume_from = point.checkpoint ? &*point.checkpoint : nullptr};
}

}  // namespace

ExitStatus run_train(const comm::Communicator& comm, config::Settings settings) {
  solver::check(settings.options);
  job::check_data_settings(settings);
  if (settings.checkpoint_every < 0) throw InputError("--checkpoint-every cannot be negative");
  if (settings.resume && settings.overwrite)
    throw InputError("give --resume or --overwrite, not both");
  std::optional<Recorder> recorder;
  job::on_root(comm, [&] { recorder.emplace(settings); });
  job::ResumePoint resume_point =
      settings.resume ? job::find_resume_point(comm, settings) : job::ResumePoint{};
  const std::optional<model::Model> start = job::load_start(comm, settings);
  const auto splits = job::load_splits(comm, settings, start ? &start->schema : nullptr);

  solver::Job job;
  job.options = settings.options;
  job.start = start ? &*start : nullptr;
  job.train = &splits.train;
  job.test = splits.test ? &*splits.test : nullptr;
  job.checkpointing = checkpointing(settings, resume_point, recorder);
  if (recorder) job.observer = recorder->observer(splits.train.schema, comm.size());
  const solver::Result result = solver::train(comm, job);

  job::on_root(comm, [&] { recorder->save(result.model); });
  const linalg::Runtime runtime(*result.summary.options.execution.threads);
  const auto assessment = report::assess(comm, result, splits.train, job.test);
  job::on_root(comm, [&] { recorder->finish(result, assessment); });
  return result.summary.stop_reason == StopReason::interrupted ? ExitStatus::interrupted
                                                               : ExitStatus::done;
}

}  // namespace bcdnet::cli
