#include "solver/train.hpp"

#include "bcdnet/errors.hpp"
#include "job/commands/commands.hpp"
#include "job/run/finished_run.hpp"
#include "job/run/recorder.hpp"
#include "job/run/resume.hpp"
#include "job/splits.hpp"
#include "job/warm_start.hpp"
#include "linalg/runtime.hpp"
#include "report/assessment.hpp"
#include "report/suspicions/suspicions.hpp"
#include "support/clock.hpp"
#include "support/text.hpp"

namespace bcdnet::job {
namespace {

void check_checkpoint_settings(const config::Settings& settings) {
  if (settings.checkpoint_every < 0) throw InputError("--checkpoint-every cannot be negative");
  if (settings.resume && settings.overwrite)
    throw InputError("give --resume or --overwrite, not both");
  if (settings.out.empty() &&
      (settings.resume || settings.checkpoint_every > 0 || settings.time_limit > 0))
    throw InputError("--resume, --checkpoint-every and --time-limit need --out");
}

solver::Checkpointing checkpointing(const Context& context, ResumePoint& point,
                                    std::optional<Recorder>& recorder) {
  const config::Settings& settings = context.settings;
  const std::chrono::duration<double> started = context.caller.started.time_since_epoch();
  return {.folder = settings.out,
          .every_epochs = settings.checkpoint_every,
          .deadline = settings.time_limit > 0 ? std::optional(started.count() + settings.time_limit)
                                              : std::nullopt,
          .before_save = [&recorder] { return recorder->before_checkpoint(); },
          .resume = point.found,
          .resume_from = point.checkpoint ? &*point.checkpoint : nullptr};
}

}  // namespace

Trained run_train(Context context) {
  const comm::Communicator& comm = context.comm;
  const config::Settings& settings = context.settings;
  solver::check(settings.options);
  check_data_settings(settings);
  check_checkpoint_settings(settings);
  std::optional<Recorder> recorder;
  context.on_root([&] { recorder.emplace(context); });
  const std::string asked = settings_fingerprint(settings);  // before a checkpoint fills them in
  ResumePoint resume_point = settings.resume ? find_resume_point(context) : ResumePoint{};
  const std::optional<model::Model> start = load_start(context);
  const double loading_since = now_seconds();
  const auto splits = load_splits(context, start ? &start->schema : nullptr);
  const double load_seconds = now_seconds() - loading_since;

  solver::Job job;
  job.options = settings.options;
  job.start = start ? &*start : nullptr;
  job.train = &splits.train;
  job.test = splits.test ? &*splits.test : nullptr;
  if (settings.resume && !resume_point.found) {
    if (auto finished = find_finished_run(context, job, asked)) return std::move(*finished);
  }
  job.interrupted = context.caller.interrupted;
  if (!settings.out.empty()) job.checkpointing = checkpointing(context, resume_point, recorder);
  if (recorder) job.observer = recorder->observer(splits.train.schema);
  const auto tell = [&](const std::string& line) { context.notify()(printable(line)); };
  const std::vector<std::string> suspicions = report::suspicions_of(comm, splits.train, settings);
  context.on_root([&] { std::ranges::for_each(suspicions, tell); });
  solver::Result result = solver::train(comm, job);
  result.load_seconds = load_seconds;
  context.on_root([&] { recorder->save(result.model); });
  if (const auto repeats = report::suspicion_of_repeats(comm, splits.train, result))
    context.on_root([&] { tell(*repeats); });

  const linalg::Runtime runtime(*result.summary.options.execution.threads);
  // Scoring the training rows costs up to a tenth of a run, and only a run folder promises it.
  const bool brief = settings.out.empty() && !splits.test && result.summary.validation_samples > 0;
  auto assessment = brief ? report::assess_held_out(comm, result, splits.train)
                          : report::assess(comm, result, splits.train, job.test);
  assessment.trust = report::assess_trust(comm, result, splits.train, job.test);
  std::optional<report::JobFingerprint> fingerprint;
  if (!settings.out.empty() && result.summary.stop_reason != StopReason::interrupted)
    fingerprint = {asked, data_fingerprint(comm, job)};
  std::map<std::string, std::string> files;
  context.on_root([&] { files = recorder->finish(result, assessment, fingerprint); });
  for (const std::string_view name :
       {report::kConfigFile, report::kMetricsFile, report::kSummaryFile, report::kReportFile})
    comm.broadcast(files[std::string(name)]);
  return {std::move(result.model), std::move(result.summary), std::move(files)};
}

}  // namespace bcdnet::job
