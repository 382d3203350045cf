#include "solver/train.hpp"

#include "bcdnet/errors.hpp"
#include "comm/node.hpp"
#include "data/limits.hpp"
#include "job/commands/commands.hpp"
#include "job/run/finished_run.hpp"
#include "job/run/recorder.hpp"
#include "job/run/resume.hpp"
#include "job/splits.hpp"
#include "job/warm_start.hpp"
#include "linalg/runtime.hpp"
#include "report/assessment.hpp"
#include "report/warnings/warnings.hpp"
#include "solver/search/nominal_cost.hpp"
#include "solver/survey/survey.hpp"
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

/// Ends the settings in the checkpoints of a run that the survey of its samples has shaped. Others
/// must finish without one, however often they stop: releases up to 0.3 made none.
constexpr std::string_view kSurveyed = "# The samples were surveyed.\n";

bool needs_survey(const Context& context, ResumePoint& point) {
  if (!point.found) return true;
  std::string settings;
  context.on_root([&] { settings = point.checkpoint->read_text("settings"); });
  context.comm.broadcast(settings);
  return settings.ends_with(kSurveyed);
}

/// Collective. The share leaves room for slow cores, for waiting and for reading the data.
void resolve_budget(Context& context) {
  constexpr double kSafeShare = 0.5;
  config::Settings& settings = context.settings;
  if (!settings.options.budget || std::isfinite(*settings.options.budget)) return;
  if (settings.time_limit <= 0) throw InputError("--budget all needs --time-limit");
  const auto cores = context.comm.allreduce<std::int64_t>(
      comm::thread_count(context.comm, settings.options.execution.threads));
  settings.options.budget =
      std::ceil(kSafeShare * settings.time_limit * static_cast<double>(cores));
}

/// Whether scoring all the rows would keep a stopped job well past its time limit.
bool is_short_of_time(const Context& context, const data::Shard& train,
                      const solver::Result& result) {
  constexpr double kLeeway = 0.5;  // nominal seconds
  const double flops = 2.0 * static_cast<double>(train.total_rows) *
                       static_cast<double>(model::multiplications(result.model));
  return result.summary.stop_reason == StopReason::interrupted &&
         (result.held_out || result.model.other_members.empty()) &&
         flops / context.comm.size() > kLeeway * solver::kNominalFlopsPerSecond;
}

solver::Checkpointing checkpointing(const Context& context, ResumePoint& point,
                                    std::optional<Recorder>& recorder,
                                    const data::SampleSurvey& survey) {
  const std::string mark(survey.has_lots || !survey.noise_targets.empty() ? kSurveyed : "");
  const config::Settings& settings = context.settings;
  const std::chrono::duration<double> started = context.caller.started.time_since_epoch();
  return {.folder = settings.out,
          .every_epochs = settings.checkpoint_every,
          .deadline = settings.time_limit > 0 ? std::optional(started.count() + settings.time_limit)
                                              : std::nullopt,
          .before_save = [&recorder, mark] { return recorder->before_checkpoint() + mark; },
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
  if (resume_point.found && recorder) recorder->go_on_from_checkpoint();
  resolve_budget(context);
  const std::optional<model::Model> start = load_start(context);
  const double loading_since = now_seconds();
  auto splits = load_splits(context, start ? &start->schema : nullptr);
  const double load_seconds = now_seconds() - loading_since;

  solver::Job job;
  job.options = settings.options;
  job.start = start ? &*start : nullptr;
  job.train = &splits.train;
  job.solve_is_open =
      settings.options.execution.solve == Solve::root && !settings.given.contains("solve");
  job.test = splits.test ? &*splits.test : nullptr;
  if (settings.resume && !resume_point.found) {
    if (auto finished = find_finished_run(context, job, asked)) return std::move(*finished);
  }
  // For the copy of the data that logarithms take.
  const data::MemoryLimit limit(comm, settings.options.execution.memory_bytes,
                                settings.source.path);
  if (needs_survey(context, resume_point))
    splits.train.survey = solver::survey_samples(comm, splits.train, job.start);
  job.interrupted = context.caller.interrupted;
  if (!settings.out.empty())
    job.checkpointing = checkpointing(context, resume_point, recorder, splits.train.survey);
  if (recorder) job.observer = recorder->observer(splits.train.schema);
  const auto tell = [&](const std::string& line) { context.notify()(printable(line)); };
  const std::vector<std::string> warnings = report::warnings_of(comm, job, settings);
  context.on_root([&] { std::ranges::for_each(warnings, tell); });
  solver::Result result = solver::train(comm, job);
  result.load_seconds = load_seconds;
  context.on_root([&] { recorder->save(result.model); });

  const linalg::Runtime runtime(*result.summary.options.execution.threads);
  // Scoring the training rows costs up to a tenth of a run, and only a run folder promises it.
  const bool brief =
      ((settings.out.empty() && !splits.test) || is_short_of_time(context, splits.train, result)) &&
      result.summary.validation_samples > 0;
  auto assessment = brief ? report::assess_held_out(comm, result, splits.train)
                          : report::assess(comm, result, splits.train, job.test);
  assessment.trust = report::assess_trust(
      comm, result, splits.train, assessment.test ? job.test : nullptr, assessment.fairest());
  if (result.summary.stop_reason != StopReason::interrupted)
    assessment.rolled = report::assess_roll_outs(comm, result, splits.train, job.test);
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
