#include <fmt/format.h>

#include <atomic>
#include <csignal>
#include <optional>
#include <thread>

#include "bcdnet/job.hpp"
#include "cli/console.hpp"
#include "cli/usage/command_line.hpp"
#include "cli/usage/help.hpp"
#include "comm/launcher.hpp"
#include "comm/session.hpp"

namespace bcdnet::cli {
namespace {

enum class ExitStatus { done = 0, failed = 1, bad_input = 2, interrupted = 75 };

std::atomic<bool> signalled = false;  // the handler may run on any thread

/// From now on SIGUSR1 and SIGTERM only set the flag.
void watch_for_signals() {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { signalled = true; };
  action.sa_flags = SA_RESTART;
  sigaction(SIGUSR1, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

const config::Command& find_command(const std::string& name) {
  for (const config::Command& command : config::commands()) {
    if (command.name == name) return command;
  }
  throw InputError(
      fmt::format("{}; expected one of {}, or --help",
                  name.empty() ? "no command" : fmt::format("unknown command '{}'", name),
                  joined(config::commands(), ", ", [](const auto& known) { return known.name; })));
}

ExitStatus run(config::CommandId command, const Job& job) {
  switch (command) {
    case config::kTrain:
      return job.train().summary.stop_reason == StopReason::interrupted ? ExitStatus::interrupted
                                                                        : ExitStatus::done;
    case config::kEvaluate:
      job.evaluate();
      break;
    case config::kPredict:
      job.predict();
      break;
    case config::kInspect:
      job.inspect();
      break;
    case config::kExport:
      job.export_onnx();
      break;
    case config::kReport:
      job.report();
      break;
    case config::kPlan:
      job.plan();
      break;
  }
  return ExitStatus::done;
}

/// Tasks that MPI has not joined would each do the whole job, into the same files.
void refuse_lone_tasks(int ranks) {
  const comm::LaunchedTasks tasks = comm::launched_tasks();
  if (tasks.count <= 1 || ranks > 1) return;
  if (tasks.index != 0) {
    // Or our exit gets the first task killed unheard.
    std::this_thread::sleep_for(std::chrono::seconds(1));
    throw InputError("");
  }
  throw InputError(fmt::format(
      "{} tasks were started, but MPI sees each one alone; {}; or set BCDNET_ALONE=1 for a run "
      "of its own in each task",
      tasks.count,
      tasks.by_srun ? "use srun --mpi=pmix (srun --mpi=list shows what there is), or mpirun"
                    : "use the mpirun of the MPI that bcdnet was built with"));
}

ExitStatus dispatch(Job job, int rank, int ranks, const std::vector<std::string>& arguments) {
  const auto show = [&](const std::string& text) {
    if (rank == 0) print_result(text);
    return ExitStatus::done;
  };
  const std::string first = arguments.empty() ? "" : arguments.front();
  if (first == "--version") return show("bcdnet " BCDNET_VERSION "\n");
  if (first == "--help" || first == "-h" || first == "help")
    return show(arguments.size() > 1 ? command_help(find_command(arguments[1])) : program_help());
  const config::Command& command = find_command(first);
  CommandLine line = split_command_line(command, {arguments.begin() + 1, arguments.end()});
  if (line.help) return show(command_help(command));
  refuse_lone_tasks(ranks);

  Log log;
  job.options = std::move(line.options);
  job.paths = std::move(line.operands);
  job.output = print_result;
  job.log = [&log](std::string_view text) { log.line(text); };
  if (log.is_terminal()) job.status = [&log](std::string_view text) { log.status(text); };
  job.interrupted = [] { return signalled.load(); };
  return run(command.id, job);
}

struct Outcome {
  ExitStatus status = ExitStatus::done;
  std::string error;
};

Outcome outcome_of(const Job& job, int rank, int ranks, const std::vector<std::string>& arguments) {
  try {
    return {dispatch(job, rank, ranks, arguments), ""};
  } catch (const InputError& error) {
    return {ExitStatus::bad_input, error.what()};
  } catch (const std::bad_alloc&) {
    return {ExitStatus::failed, fmt::format("rank {} ran out of memory", rank)};
  } catch (const std::exception& error) {
    return {ExitStatus::failed, error.what()};
  }
}

}  // namespace
}  // namespace bcdnet::cli

int main(int argc, char** argv) {
  using namespace bcdnet;
  Job job;
  std::signal(SIGXFSZ, SIG_IGN);  // a file size limit is then a failed write, with a message
  if (argc > 1 && std::string_view(argv[1]) == "train") cli::watch_for_signals();
  std::optional<comm::Session> session;
  if (comm::started_by_launcher()) {
    session.emplace();
    job.comm = MPI_COMM_WORLD;
  }
  const auto outcome = cli::outcome_of(job, session ? session->rank() : 0,
                                       session ? session->size() : 1, {argv + 1, argv + argc});

  const int status = static_cast<int>(outcome.status);
  std::function<void()> report_failure;
  if (!outcome.error.empty())
    report_failure = [&] { cli::Log().line("bcdnet: error: " + outcome.error); };
  if (session) return session->conclude(status, report_failure);
  if (report_failure) report_failure();
  return status;
}
