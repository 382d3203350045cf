#pragma once

#include <mpi.h>

#include <chrono>
#include <thread>

#include "comm/launcher.hpp"

namespace bcdnet::comm {

/// How long a rank that has failed waits for the others, before it takes them to be waiting for it.
inline constexpr std::chrono::seconds kPatience{2};

inline bool completes_within(MPI_Request& request, std::chrono::milliseconds limit) {
  // Naps would stop every simulated rank, and the simulator itself ends a job that is stuck.
  if (is_simulated()) return MPI_Wait(&request, MPI_STATUS_IGNORE) == MPI_SUCCESS;
  constexpr std::chrono::milliseconds kNap{1};
  // Counts naps instead of reading the clock, so that a suspended job does not time out.
  for (std::chrono::milliseconds waited{0}; waited < limit; waited += kNap) {
    int done = 0;
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    if (done != 0) return true;
    std::this_thread::sleep_for(kNap);
  }
  return false;
}

}  // namespace bcdnet::comm
