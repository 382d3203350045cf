#pragma once

#include <functional>
#include <memory>

namespace bcdnet::comm {

/// Starts and ends MPI for a program. The library itself never makes one.
class Session {
 public:
  Session();
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session();

  /// Whether this process has one.
  static bool exists();

  int rank() const;
  int size() const;

  /// The last call of every rank; a rank that failed passes `report_failure`. The lowest such rank
  /// reports, and all ranks return its status. If the others do not arrive within seconds, because
  /// they wait for the failed rank in some collective, it reports and aborts the job.
  int conclude(int status, const std::function<void()>& report_failure) const;

 private:
  struct Spare;
  std::unique_ptr<Spare> spare_;
};

}  // namespace bcdnet::comm
