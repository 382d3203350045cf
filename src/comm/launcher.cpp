#include "comm/launcher.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string_view>

namespace bcdnet::comm {
namespace {

bool is_set(const char* name) { return std::getenv(name) != nullptr; }

int number_in(const char* name) {
  const char* text = std::getenv(name);
  return text != nullptr ? static_cast<int>(std::strtol(text, nullptr, 10)) : 0;
}

bool can_join_tasks() {
  // Not SLURM_PROCID: srun sets it even without a way to join the tasks, and MPI_Init then aborts.
  constexpr std::array kVariables{
      "OMPI_COMM_WORLD_SIZE", "PMIX_RANK",   "PMI_RANK",           "PMI_FD", "PMI_PORT",
      "PALS_RANKID",          "ALPS_APP_PE", "MV2_COMM_WORLD_SIZE"};
  return std::ranges::any_of(kVariables, is_set);
}

bool has_terminal() {
  const int terminal = ::open("/dev/tty", O_RDONLY | O_NOCTTY | O_CLOEXEC);
  return terminal >= 0 && ::close(terminal) == 0;
}

/// The shell of `srun --pty bash` is task 0 of its step, and hands that task's variables down to
/// commands that the other tasks never run. The tasks of an srun within it have no terminal.
bool typed_into_slurm_shell() {
  if (!is_set("SLURM_PTY_PORT") || number_in("SLURM_PROCID") != 0) return false;
  if (is_set("OMPI_COMM_WORLD_SIZE") || is_set("MPI_LOCALNRANKS")) return false;  // by mpirun
  return has_terminal() ? ::getsid(0) != ::getpid() : !can_join_tasks();
}

bool runs_alone() { return number_in("BCDNET_ALONE") == 1 || typed_into_slurm_shell(); }

}  // namespace

bool is_simulated() {
#ifdef BCDNET_SIMULATED
  return true;
#else
  return false;
#endif
}

bool started_by_launcher() { return is_simulated() || (can_join_tasks() && !runs_alone()); }

LaunchedTasks launched_tasks() {
  struct Variables {
    const char* count;
    const char* index;
  };
  // mpirun's come first: within a Slurm job it starts its own daemons through srun.
  constexpr std::array kLaunchers{Variables{"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"},
                                  Variables{"PMI_SIZE", "PMI_RANK"},
                                  Variables{"SLURM_STEP_NUM_TASKS", "SLURM_PROCID"}};
  if (runs_alone()) return {};
  for (const auto& [count, index] : kLaunchers) {
    if (is_set(count)) return {number_in(count), number_in(index), is_set("SLURM_STEP_NUM_TASKS")};
  }
  return {};
}

}  // namespace bcdnet::comm
