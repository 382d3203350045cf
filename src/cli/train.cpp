#include "solver/train.hpp"

#include <optional>

#include "bcdnet/errors.hpp"
#include "cli/commands.hpp"
#include "cli/common.hpp"
#include "cli/options/config_file.hpp"
#include "model/model_file.hpp"
#include "report/assessment.hpp"
#include "report/html/page.hpp"
#include "report/progress.hpp"
#include "report/records.hpp"
#include "report/run_folder.hpp"

namespace bcdnet::cli {
namespace {

data::TrainingData load_splits(const comm::Communicator& comm, const Settings& settings) {
  auto splits = data::load_training(comm, settings.source, log_note);
  if (settings.test.empty()) return splits;
  data::Source source = settings.source;
  source.path = settings.test;
  source.labels_path = settings.test_labels;
  splits.test.reset();
  splits.test =
      data::load_for_schema(comm, source, splits.train.schema, data::Labels::required, log_note);
  return splits;
}

/// What a rerun needs. Threads and back end stay as given, since they belong to the machine.
Settings resolved(Settings settings, const Options& chosen, Task task) {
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
  explicit Recorder(const Settings& settings)
      : settings_(settings),
        folder_(settings.out, settings.overwrite ? report::RunFolder::EarlierRun::replace
                                                 : report::RunFolder::EarlierRun::refuse) {
    if (folder_.is_locked()) return;
    progress_.note("warning: this file system has no locks; keep other jobs out of " +
                   settings.out);
  }

  solver::Observer observer(const data::Schema& schema, int ranks) {
    solver::Observer observer;
    observer.on_start = [this, &schema, ranks](const solver::Start& start) {
      kernel_ = start.kernel;
      folder_.set_config(config_text(resolved(settings_, start.options, schema.task)));
      progress_.start(start, schema, ranks);
    };
    observer.on_step = [this](double fraction_of_run) { progress_.step(fraction_of_run); };
    observer.on_epoch = [this](const EpochRecord& record) {
      folder_.append(record);
      progress_.epoch(record);
      return true;
    };
    observer.on_warning = [this](const std::string& text) { progress_.note("warning: " + text); };
    return observer;
  }

  void save(const model::Model& model) {
    folder_.write(report::kModelFile, model::serialize_model(model));
  }

  void finish(const solver::Result& result, const report::Assessment& assessment, bool tested) {
    folder_.write(report::kSummaryFile, report::summary_json(result, kernel_, assessment, tested));
    folder_.write(report::kReportFile, report::html_report({folder_.path()}));
    progress_.finish(result.summary, tested ? std::optional(assessment.score) : std::nullopt,
                     settings_.out);
  }

 private:
  const Settings& settings_;
  report::RunFolder folder_;
  report::Progress progress_;
  std::string kernel_;
};

}  // namespace

ExitStatus run_train(const comm::Communicator& comm, const Settings& settings) {
  solver::check(settings.options);
  if (settings.test.empty() && !settings.test_labels.empty()) {
    throw InputError("--test-labels needs --test");
  }
  std::optional<Recorder> recorder;
  on_root(comm, [&] { recorder.emplace(settings); });
  const auto splits = load_splits(comm, settings);

  solver::Job job;
  job.options = settings.options;
  job.train = &splits.train;
  job.test = splits.test ? &*splits.test : nullptr;
  if (recorder) job.observer = recorder->observer(splits.train.schema, comm.size());
  const solver::Result result = solver::train(comm, job);

  on_root(comm, [&] { recorder->save(result.model); });
  const bool tested = splits.test.has_value();
  const auto assessment = report::assess(comm, result.model, tested ? *splits.test : splits.train);
  on_root(comm, [&] { recorder->finish(result, assessment, tested); });
  return ExitStatus::done;
}

}  // namespace bcdnet::cli
