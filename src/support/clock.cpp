#include "support/clock.hpp"

#ifdef BCDNET_SIMULATED
#include <mpi.h>
#else
#include <chrono>
#endif

namespace bcdnet {

double now_seconds() {
#ifdef BCDNET_SIMULATED
  return MPI_Wtime();
#else
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
#endif
}

}  // namespace bcdnet
