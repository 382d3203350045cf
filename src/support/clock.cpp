#include "support/clock.hpp"

#ifdef BCDNET_SIMULATED
#include <simgrid/engine.h>

#include <ctime>
#else
#include <chrono>
#endif

namespace bcdnet {

#ifdef BCDNET_SIMULATED
/// The simulator's clock moves only within MPI's calls. MPI_Wtime is one, but it would give every
/// other rank a turn, and this one would find its caches cold. So the work since is added here.
double now_seconds() {
  static double simulated = -1;
  static double offset = 0;
  timespec used{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  const double worked = static_cast<double>(used.tv_sec) + 1e-9 * static_cast<double>(used.tv_nsec);
  if (const double now = simgrid_get_clock(); now != simulated) {
    simulated = now;
    offset = now - worked;
  }
  return worked + offset;
}
#else
double now_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}
#endif

}  // namespace bcdnet
