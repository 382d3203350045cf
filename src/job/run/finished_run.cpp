#include "job/run/finished_run.hpp"

#include <fmt/format.h>

#include <cmath>
#include <filesystem>

#include "comm/node.hpp"
#include "config/config_file.hpp"
#include "job/splits.hpp"
#include "linalg/runtime.hpp"
#include "model/files/model_file.hpp"
#include "model/names.hpp"
#include "report/html/page.hpp"
#include "report/records.hpp"
#include "report/run_files.hpp"
#include "solver/checkpoint/fingerprint.hpp"
#include "support/files.hpp"

namespace bcdnet::job {
namespace {

using Texts = std::map<std::string, std::string>;

struct FinishedRun {
  Trained trained;
  config::Settings settings;
  Texts config;  // by option
  report::Numbers scores;
  std::optional<report::JobFingerprint> fingerprint;
};

/// By name, as config.ini spells them.
Texts shaping_options(config::Settings settings) {
  Texts values;
  for (const config::OptionGroup& group : config::option_table(settings, config::kTrain)) {
    if (!config::applies(group, settings.options)) continue;
    for (const config::Option& option : group.options) {
      if (config::shapes_result(group, option)) values.emplace(option.name, option.binding.print());
    }
  }
  return values;
}

/// Collective. A file that is absent is empty.
Texts read_run_files(const Context& context) {
  Texts files;
  for (const std::string_view name : report::kRunFiles) {
    std::string& text = files[std::string(name)];
    context.on_root([&] {
      const auto path = std::filesystem::path(context.settings.out) / name;
      if (entry_at(path) != Entry::absent) text = read_file(path);
    });
    context.comm.broadcast(text);
  }
  return files;
}

/// Throws InputError if a file is damaged.
FinishedRun parse_finished_run(const std::filesystem::path& folder, Texts files) {
  const auto text = [&](std::string_view name) -> std::string& { return files[std::string(name)]; };
  const std::string& summary = text(report::kSummaryFile);
  const std::string& metrics = text(report::kMetricsFile);
  const report::SavedRun saved =
      report::parse_run(folder, text(report::kConfigFile), metrics, summary);
  FinishedRun run;
  run.scores = saved.totals;
  run.fingerprint = report::parse_fingerprint(summary);
  const auto assignments =
      config::parse_config(text(report::kConfigFile), folder / report::kConfigFile);
  config::assign(config::command_of(config::kTrain), assignments, run.settings);
  for (const config::Assignment& line : assignments) run.config[line.name] = line.value;
  run.trained.summary = report::parse_summary(summary, metrics, run.settings.options);
  run.trained.model =
      model::parse_model_file(text(report::kModelFile), folder / report::kModelFile);
  if (text(report::kReportFile).empty()) text(report::kReportFile) = report::html_report(saved);
  files.erase(std::string(report::kModelFile));
  run.trained.files = std::move(files);
  return run;
}

bool same_columns(const data::Schema& first, const data::Schema& second) {
  return first.task == second.task && first.width == second.width &&
         first.output_names() == second.output_names() && first.layout.names == second.layout.names;
}

/// Collective. Whether the model scores on these samples what its summary says.
bool scores_recur(const Context& context, const FinishedRun& run, const data::Shard& train,
                  const data::Shard* test) {
  constexpr double kRounding = 1e-6;
  const comm::Communicator& comm = context.comm;
  if (!same_columns(run.trained.model.schema, train.schema)) return false;
  const linalg::Runtime runtime(
      comm::thread_count(comm, context.settings.options.execution.threads));
  solver::Result result{run.trained.model, run.trained.summary, {}, {}};
  const bool is_ensemble = run.settings.options.ensemble > 1;
  report::Assessment now;
  try {
    if (!is_ensemble) {
      result.validation_rows =
          solver::make_training_set(comm, train, run.settings.options).validation_rows;
    }
    now = report::assess(comm, result, train, test);
  } catch (const InputError&) {
    return false;  // the model cannot even score them
  }
  const auto recurs = [&](const std::string& name, const std::optional<model::Evaluation>& split) {
    const auto before = run.scores.values.find(name);
    if (before == run.scores.values.end()) return !split;
    return split && std::abs(split->score.loss - before->second) <= kRounding * before->second;
  };
  return recurs("train_loss", now.train) && recurs("test_loss", now.test) &&
         (is_ensemble || recurs("validation_loss", now.validation));
}

/// Collective. `job` is the one that `context` asks for.
bool same_data(const Context& context, const solver::Job& job, const FinishedRun& run) {
  if (!run.fingerprint) {
    std::string start = context.settings.init_from;
    if (!start.empty()) start = std::filesystem::absolute(start);
    context.comm.broadcast(start);  // ranks may have other working directories
    return run.settings.init_from == start && scores_recur(context, run, *job.train, job.test);
  }
  return run.fingerprint->data == data_fingerprint(context.comm, job) &&
         same_columns(run.trained.model.schema, job.train->schema);
}

/// Release 2 kept no fingerprint, and its presets chose no network. Gives `settled` the network
/// that the job's words meant then. Returns the options that can be compared: all but those of the
/// step and its length, whose defaults are that release's own.
Texts as_release_2(const config::Settings& asked, config::Settings& settled) {
  NetworkOptions& network = settled.options.network;
  const NetworkOptions& words = asked.options.network;
  network.hidden = std::vector<int>(words.hidden);
  if (settled.options.preset == Preset::table)
    network.activations = std::vector<Activation>(words.activations);
  config::Settings without_step = settled;
  if (without_step.options.method == Method::anchored) without_step.options.method = Method::joint;
  Texts comparable = shaping_options(without_step);
  for (const char* name : {"epochs", "patience"}) comparable.erase(name);
  return comparable;
}

/// Collective. Empty if the options settle to the run's values.
std::string other_setting(const Context& context, solver::Job job, const FinishedRun& run) {
  config::Settings settled = context.settings;
  job.options = settled.options;
  auto& precision = job.options.execution.precision;
  const auto asked_precision = precision;
  // Left open, it belongs to the machine. This one may lack bf16.
  if (!precision && run.settings.options.execution.precision == Precision::f64)
    precision = Precision::f64;
  // A search has no settled options, but for its logarithms.
  if (job.options.preset != Preset::simulation && !job.options.budget)
    settled.options = solver::settle_defaults(context.comm, job).options;
  if (!asked_precision) settled.options.execution = run.settings.options.execution;
  const Texts comparable =
      run.fingerprint ? shaping_options(settled) : as_release_2(context.settings, settled);
  const Texts before = shaping_options(run.settings);
  const Texts asked = shaping_options(context.settings);
  std::string difference;
  for (const auto& [name, value] : shaping_options(settled)) {
    const bool is_given = context.settings.given.contains(name);
    if (!before.contains(name) || before.at(name) == value) continue;
    if (!is_given && (!run.config.contains(name) || !comparable.contains(name))) continue;
    if (before.at(name) == "auto" && asked.at(name) == "auto") continue;  // a small table's
    if (is_given || difference.empty())
      difference = fmt::format("--{} {}, not {}", name, before.at(name), value);
    if (is_given) break;  // the others may only follow from it
  }
  return difference;
}

/// Collective. How the finished run differs from the job; empty if it does not.
std::string difference_from(Context context, solver::Job job, const std::string& asked,
                            const FinishedRun& run) {
  std::optional<data::TrainingData> splits;
  if (!run.fingerprint) {  // the same words meant that release's versions of the rules
    const auto rules = context.settings.source.rules;
    for (const std::string name : {"step-version", "table-rules"}) {
      if (context.settings.given.contains(name) || !run.config.contains(name)) continue;
      config::assign(config::command_of(config::kTrain), {{name, run.config.at(name), "", false}},
                     context.settings);
    }
    if (context.settings.source.rules != rules) {
      splits = load_splits(context, job.start != nullptr ? &job.start->schema : nullptr);
      job.train = &splits->train;
      job.test = splits->test ? &*splits->test : nullptr;
    }
  }
  if (!same_data(context, job, run)) return "other data";
  if (run.fingerprint && run.fingerprint->settings == asked) return "";
  return other_setting(context, job, run);
}

}  // namespace

std::string settings_fingerprint(config::Settings settings) {
  config::Settings plain;
  plain.options.method = settings.options.method;
  const Texts defaults = shaping_options(plain);
  // Without the defaults, so that a later release's further options change nothing.
  std::string text(model::name_of(settings.options.method));
  for (const auto& [name, value] : shaping_options(std::move(settings))) {
    if (value != defaults.at(name)) text += fmt::format(" --{} {}", name, value);
  }
  return text;
}

std::string data_fingerprint(const comm::Communicator& comm, const solver::Job& job) {
  std::string text;
  for (const data::Shard* split : {job.train, job.test}) {
    if (split == nullptr) continue;
    const auto [samples, features, feature_hash, label_hash] =
        solver::checkpoint::fingerprint(comm, *split);
    text += fmt::format("{}{}x{}:{:010x}{:010x}", text.empty() ? "" : " ", samples, features,
                        feature_hash, label_hash);
  }
  if (job.start == nullptr) return text;
  return fmt::format("{} from {:08x}", text, solver::checkpoint::fingerprint(*job.start));
}

std::optional<Trained> find_finished_run(const Context& context, const solver::Job& job,
                                         const std::string& asked) {
  const std::string& folder = context.settings.out;
  const auto say = [&](const std::string& text) {
    context.on_root([&] { context.notify()(text); });
  };
  Texts files = read_run_files(context);
  if (files.at(std::string(report::kSummaryFile)).empty()) return std::nullopt;
  FinishedRun run;
  try {
    context.comm.agree([&] { run = parse_finished_run(folder, std::move(files)); });
  } catch (const InputError& damage) {
    say(fmt::format("warning: {}; starting afresh", damage.what()));
    return std::nullopt;
  }
  if (run.trained.summary.stop_reason == StopReason::interrupted) {
    say(fmt::format("{} holds an interrupted run, but no checkpoint; starting afresh", folder));
    return std::nullopt;
  }
  if (const std::string difference = difference_from(context, job, asked, run);
      !difference.empty()) {
    say(fmt::format("{} holds a finished run with {}; starting afresh", folder, difference));
    return std::nullopt;
  }
  say(fmt::format("{} holds a finished run with these settings and {}; nothing to do", folder,
                  run.fingerprint ? "this data" : "the same scores on this data"));
  return std::move(run.trained);
}

}  // namespace bcdnet::job
