#include "comm/node.hpp"

#include <omp.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>
#include <locale>
#include <string>
#include <vector>

#include "bcdnet/errors.hpp"
#include "comm/affinity.hpp"
#include "comm/launcher.hpp"

namespace bcdnet::comm {
namespace {

constexpr int kMostThreads = 1024;
constexpr double kUnlimited = std::numeric_limits<double>::infinity();

/// The number in a control group's file, over the one that follows it if there is one.
double read_limit(const std::filesystem::path& file) {
  std::ifstream in(file);
  in.imbue(std::locale::classic());  // the host's may group digits by spaces
  double limit = 0;
  if (!(in >> limit) || limit <= 0) return kUnlimited;
  double period = 0;
  return in >> period && period > 0 ? limit / period : limit;
}

struct Limits {
  double cores = kUnlimited;
  double memory_bytes = kUnlimited;
};

/// The tightest limits of this process's control groups, as a container or Slurm sets them.
Limits control_group_limits() {
  Limits limits;
  const std::filesystem::path mount = "/sys/fs/cgroup";
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    std::filesystem::path group = line.substr(line.find(':', line.find(':') + 1) + 1);
    for (group = group.relative_path();; group = group.parent_path()) {
      limits.cores = std::min(limits.cores, read_limit(mount / group / "cpu.max"));
      const double period = read_limit(mount / "cpu" / group / "cpu.cfs_period_us");
      if (period != kUnlimited) {
        limits.cores =
            std::min(limits.cores, read_limit(mount / "cpu" / group / "cpu.cfs_quota_us") / period);
      }
      limits.memory_bytes =
          std::min({limits.memory_bytes, read_limit(mount / group / "memory.max"),
                    read_limit(mount / "memory" / group / "memory.limit_in_bytes")});
      if (group.empty()) break;
    }
  }
  return limits;
}

std::int64_t share_of_memory(const Communicator& node, const Limits& limits) {
  return static_cast<std::int64_t>(std::min(installed_bytes(), limits.memory_bytes)) / node.size();
}

std::int64_t process_status_bytes(const std::string& field) {
  std::ifstream status("/proc/self/status");
  status.imbue(std::locale::classic());
  std::int64_t kilobytes = 0;
  for (std::string word; status >> word;) {
    if (word == field && status >> kilobytes) break;
  }
  // Simulated ranks share one process.
  return kilobytes * 1024 / (is_simulated() ? Communicator::world().size() : 1);
}

}  // namespace

NodeShare node_share(const Communicator& comm) {
  const Communicator node = comm.same_node();
  const cpu_set_t mask = allowed_cpus();
  std::vector<std::int64_t> users(CPU_SETSIZE);
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) users[cpu] = CPU_ISSET(cpu, &mask) ? 1 : 0;
  node.allreduce(std::span(users));

  double cores = 0;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &mask)) cores += 1.0 / static_cast<double>(users[cpu]);
  }
  const Limits limits = control_group_limits();
  cores = std::min({cores, limits.cores / node.size(), static_cast<double>(omp_get_max_threads())});

  return {.allowed_cores = CPU_COUNT(&mask),
          .threads = std::max(1, static_cast<int>(std::floor(cores + 1e-9))),
          .memory_bytes = share_of_memory(node, limits)};
}

int thread_count(const Communicator& comm, std::optional<int> asked) {
  const int share = node_share(comm).threads;
  comm.agree([&] {
    if (asked && (*asked < 1 || *asked > kMostThreads))
      throw InputError("--threads must be from 1 to " + std::to_string(kMostThreads));
  });
  return asked.value_or(share);
}

std::int64_t memory_share(const Communicator& comm) {
  return share_of_memory(comm.same_node(), control_group_limits());
}

double installed_bytes() {
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
}

std::int64_t resident_bytes() { return process_status_bytes("VmRSS:"); }

// Not getrusage: its peak survives exec, so it can be that of the program that started us.
std::int64_t peak_resident_bytes() { return process_status_bytes("VmHWM:"); }

}  // namespace bcdnet::comm
