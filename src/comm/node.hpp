#pragma once

#include <cstdint>
#include <optional>

#include "comm/communicator.hpp"

namespace bcdnet::comm {

/// This rank's part of the machine that it runs on.
struct NodeShare {
  int allowed_cores = 1;  // in its affinity mask
  /// Those cores, or the CPU quota, divided among the ranks that share them. At most what
  /// OMP_NUM_THREADS or omp_set_num_threads allows.
  int threads = 1;
  std::int64_t memory_bytes = 0;  // the node's memory, or its limit, divided among its ranks
};

/// Collective.
NodeShare node_share(const Communicator& comm);

/// Collective. The threads that this rank asked for, or else its share.
int thread_count(const Communicator& comm, std::optional<int> asked);

/// Collective. NodeShare::memory_bytes alone.
std::int64_t memory_share(const Communicator& comm);

/// The memory that this machine has.
double installed_bytes();
std::int64_t resident_bytes();
/// The most memory that this process has had resident.
std::int64_t peak_resident_bytes();

}  // namespace bcdnet::comm
