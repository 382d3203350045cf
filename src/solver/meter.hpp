#pragma once

#include <functional>

#include "bcdnet/summary.hpp"
#include "comm/communicator.hpp"
#include "solver/ledger.hpp"

namespace bcdnet::solver {

/// What training has cost this rank so far. Checkpoints store it as it lies in memory.
struct Cost {
  double seconds = 0;
  double communication_seconds = 0;
  double solve_seconds = 0;
  double flops = 0;  // of all ranks
  std::int64_t collectives = 0;
  std::int64_t bytes = 0;

  Cost plus(const Cost& other, int times = 1) const {
    return {seconds + times * other.seconds,
            communication_seconds + times * other.communication_seconds,
            solve_seconds + times * other.solve_seconds,
            flops + times * other.flops,
            collectives + times * other.collectives,
            bytes + times * other.bytes};
  }
  Cost minus(const Cost& other) const { return plus(other, -1); }
  PhaseSeconds phases() const {
    return {seconds - communication_seconds - solve_seconds, communication_seconds, solve_seconds};
  }
};

/// Measures from its construction, leaving out what is not training.
class Meter {
 public:
  Meter(comm::Communicator comm, Ledger& ledger);

  Cost read() const { return counters().minus(offset_); }
  /// Runs `work`, such as scoring the test split or writing a log, off the meter.
  void aside(const std::function<void()>& work);
  /// Goes on from what a resumed run had cost before.
  void set(const Cost& so_far) { offset_ = counters().minus(so_far); }

 private:
  Cost counters() const;

  comm::Communicator comm_;
  Ledger* ledger_;
  Cost offset_;
};

}  // namespace bcdnet::solver
