#include <fmt/core.h>

#include <chrono>
#include <csignal>
#include <new>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "cli/commands.hpp"
#include "cli/interruption.hpp"
#include "cli/usage/command_line.hpp"
#include "cli/usage/help.hpp"
#include "comm/session.hpp"
#include "config/config_file.hpp"
#include "job/common.hpp"
#include "report/console.hpp"
#include "support/files.hpp"

namespace bcdnet::cli {
namespace {

const config::Command& find_command(const std::string& name) {
  for (const config::Command& command : config::commands()) {
    if (command.name == name) return command;
  }
  throw InputError(
      fmt::format("{}; expected one of {}, or --help",
                  name.empty() ? "no command" : fmt::format("unknown command '{}'", name),
                  joined(config::commands(), ", ",
                         [](const config::Command& command) { return command.name; })));
}

config::Settings read_settings(const comm::Communicator& comm, const config::Command& command,
                               const CommandLine& line) {
  config::Settings settings;
  settings.operands = line.operands;
  config::assign(command, line.assignments, settings);
  auto given = line.assignments;
  if (!settings.config.empty()) {
    std::string bytes;
    job::on_root(comm, [&] { bytes = read_file(settings.config, config::kMaxConfigBytes + 1); });
    comm.broadcast(bytes);
    const auto from_file = config::parse_config(bytes, settings.config);
    config::assign(command, from_file, settings);
    config::assign(command, line.assignments, settings);  // again, so that the command line wins
    given.insert(given.end(), from_file.begin(), from_file.end());
  }
  config::check_complete(command, given, settings);
  for (const config::Assignment& assignment : given) settings.given.insert(assignment.name);
  if (settings.options.preset == Preset::emulator && !settings.given.contains("activation"))
    settings.options.network.activations.clear();
  return settings;
}

ExitStatus show(const comm::Communicator& comm, const std::string& text) {
  job::on_root(comm, [&] { report::print_result(text); });
  return ExitStatus::done;
}

ExitStatus dispatch(const comm::Communicator& comm, const std::vector<std::string>& arguments) {
  const std::string first = arguments.empty() ? "" : arguments.front();
  if (first == "--version") return show(comm, "bcdnet " BCDNET_VERSION "\n");
  if (first == "--help" || first == "-h" || first == "help") {
    return show(comm,
                arguments.size() > 1 ? command_help(find_command(arguments[1])) : program_help());
  }
  const config::Command& command = find_command(first);
  const auto line = split_command_line(command, {arguments.begin() + 1, arguments.end()});
  if (line.help) return show(comm, command_help(command));
  const config::Settings settings = read_settings(comm, command, line);
  switch (command.id) {
    case config::kTrain:
      return run_train(comm, settings);
    case config::kEvaluate:
      return run_evaluate(comm, settings);
    case config::kPredict:
      return run_predict(comm, settings);
    case config::kInspect:
      return run_inspect(comm, settings);
    case config::kExport:
      return run_export(comm, settings);
    case config::kReport:
      return run_report(comm, settings);
    case config::kPlan:
      return run_plan(comm, settings);
  }
  return ExitStatus::failed;
}

struct Outcome {
  ExitStatus status = ExitStatus::done;
  std::optional<std::string> error;
};

/// Tasks that MPI has not joined would each do the whole job, into the same files.
std::optional<Outcome> refuse_lone_tasks(const comm::Communicator& comm) {
  const comm::LaunchedTasks tasks = comm::launched_tasks();
  if (tasks.count <= 1 || comm.size() > 1) return std::nullopt;
  if (tasks.index != 0) {
    std::this_thread::sleep_for(
        std::chrono::seconds(1));  // or our exit gets the first task killed unheard
    return Outcome{ExitStatus::bad_input, std::nullopt};
  }
  return Outcome{
      ExitStatus::bad_input,
      fmt::format("{} tasks were started, but MPI sees each one alone; {}", tasks.count,
                  tasks.by_srun
                      ? "use srun --mpi=pmix (srun --mpi=list shows what there is), or mpirun"
                      : "use the mpirun of the MPI that bcdnet was built with")};
}

Outcome outcome_of(const comm::Communicator& comm, const std::vector<std::string>& arguments) {
  if (const auto refusal = refuse_lone_tasks(comm)) return *refusal;
  try {
    return {dispatch(comm, arguments), std::nullopt};
  } catch (const InputError& error) {
    return {ExitStatus::bad_input, error.what()};
  } catch (const std::bad_alloc&) {
    return {ExitStatus::failed, fmt::format("rank {} ran out of memory", comm.rank())};
  } catch (const std::exception& error) {
    return {ExitStatus::failed, error.what()};
  }
}

}  // namespace
}  // namespace bcdnet::cli

int main(int argc, char** argv) {
  using bcdnet::comm::Communicator;
  std::signal(SIGXFSZ, SIG_IGN);  // a file size limit is then a failed write, with a message
  if (argc > 1 && std::string_view(argv[1]) == "train") bcdnet::cli::watch_for_interruption();
  std::optional<bcdnet::comm::Session> session;
  if (bcdnet::comm::started_by_launcher()) session.emplace();

  const auto outcome = bcdnet::cli::outcome_of(
      session ? Communicator::world() : Communicator::self(), {argv + 1, argv + argc});
  const int status = static_cast<int>(outcome.status);
  std::function<void()> report_failure;
  if (outcome.error) {
    report_failure = [&] { bcdnet::report::log_line("bcdnet: error: " + *outcome.error); };
  }
  if (session) return session->conclude(status, report_failure);
  if (report_failure) report_failure();
  return status;
}
