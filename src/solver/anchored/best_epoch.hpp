#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "bcdnet/summary.hpp"
#include "solver/state.hpp"

namespace bcdnet::solver {

/// The parameters of the epoch with the least objective.
template <class T>
class BestEpoch {
 public:
  void start(std::span<const T> parameters) {
    best_.assign(parameters.begin(), parameters.end());
    latest_ = best_;
  }

  /// Takes the parameters that stand for the epoch that is ending, before it can be judged.
  void note(std::span<const T> parameters) { latest_.assign(parameters.begin(), parameters.end()); }

  void judge(const EpochRecord& record) {
    if (!(record.objective < objective_)) return;
    objective_ = record.objective;
    epoch_ = record.epoch;
    best_.swap(latest_);
  }

  int epoch() const { return epoch_; }
  double objective() const { return objective_; }
  std::span<const T> parameters() const { return best_; }

  void visit_state(StateVisitor& visitor) {
    if (!visitor.has_version(3)) return;
    visitor.values("fallback.parameters", best_);
    visitor.value("fallback.objective", objective_);
    visitor.value("fallback.epoch", epoch_);
  }

 private:
  std::vector<T> best_, latest_;
  double objective_ = INFINITY;
  int epoch_ = 0;
};

}  // namespace bcdnet::solver
