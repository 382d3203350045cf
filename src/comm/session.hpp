#pragma once

#include <functional>
#include <memory>

namespace bcdnet::comm {

/// Whether mpirun, srun or the like started this process. If not, it has no need of MPI.
bool started_by_launcher();

struct LaunchedTasks {
  int count = 1;
  int index = 0;
  bool by_srun = false;
};

/// What the launcher says that it started, whether or not MPI can join those tasks.
LaunchedTasks launched_tasks();

/// Starts and ends MPI for a program. The library itself never makes one.
class Session {
 public:
  Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

  /// The last call of every rank; a rank that failed passes `report_failure`. The lowest such rank
  /// reports, and all ranks return its status. If the others do not arrive within seconds, because
  /// they wait for the failed rank in some collective, it reports and aborts the job.
  int conclude(int status, const std::function<void()>& report_failure) const;

 private:
  struct Spare;
  std::unique_ptr<Spare> spare_;
};

}  // namespace bcdnet::comm
