#pragma once

#include <cmath>
#include <utility>

#include "bcdnet/summary.hpp"
#include "solver/anchored/owned_copy.hpp"

namespace bcdnet::solver {

/// The parameters of the epoch with the least objective.
template <class T>
class BestEpoch {
 public:
  void start(const OwnedCopy<T>& parameters) { best_ = latest_ = parameters; }

  /// Takes the parameters that stand for the epoch that is ending, before it can be judged.
  void note(OwnedCopy<T> parameters) { latest_ = std::move(parameters); }

  void judge(const EpochRecord& record) {
    if (!(record.objective < objective_)) return;
    objective_ = record.objective;
    epoch_ = record.epoch;
    std::swap(best_, latest_);
  }

  int epoch() const { return epoch_; }
  double objective() const { return objective_; }
  const OwnedCopy<T>& parameters() const { return best_; }

  void visit_state(StateVisitor& visitor) {
    if (!visitor.has_version(3)) return;
    best_.visit_state(visitor, "fallback.parameters");
    visitor.value("fallback.objective", objective_);
    visitor.value("fallback.epoch", epoch_);
  }

 private:
  OwnedCopy<T> best_, latest_;
  double objective_ = INFINITY;
  int epoch_ = 0;
};

}  // namespace bcdnet::solver
