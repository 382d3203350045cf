// What the environment says of the way in which this process was started.
#pragma once

namespace bcdnet::comm {

/// Whether this is the build for SimGrid, whose network and clock are simulated.
bool is_simulated();

/// Whether mpirun, srun or the like started this process. If not, it has no need of MPI.
bool started_by_launcher();

struct LaunchedTasks {
  int count = 1;
  int index = 0;
  bool by_srun = false;
};

/// What the launcher says that it started, whether or not MPI can join those tasks.
LaunchedTasks launched_tasks();

}  // namespace bcdnet::comm
