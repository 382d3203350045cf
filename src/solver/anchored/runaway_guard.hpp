#pragma once

#include <span>
#include <utility>

#include "solver/anchored/owned_copy.hpp"

namespace bcdnet::solver {

/// With blocks no one step can be judged, since each sees other samples. This watches the loss over
/// windows of a few steps, and keeps the parameters from before the last window that went well.
template <class T>
class RunawayGuard {
 public:
  void start(const OwnedCopy<T>& parameters) { safe_ = on_trial_ = parameters; }

  /// Takes a step's mean loss, and that of an untrained network on the same block. If the loss has
  /// run away, takes this rank's rows of `parameters` back and returns true.
  bool takes_back(double loss, double untrained_loss, std::span<T> parameters) {
    excess_ += loss / untrained_loss - kWorstRatio;
    const auto steps_left = static_cast<double>(kWindow - ++steps_);
    const bool ran_away = !(excess_ <= kWorstRatio * steps_left);
    if (ran_away) {
      safe_.restore(parameters);
      on_trial_ = safe_;
      ++recoveries_;
    } else if (steps_ == kWindow) {
      std::swap(safe_, on_trial_);
      on_trial_.take(parameters);
    }
    if (ran_away || steps_ == kWindow) excess_ = steps_ = 0;
    return ran_away;
  }

  int recoveries() const { return recoveries_; }

  void visit_state(StateVisitor& visitor) {
    safe_.visit_state(visitor, "guard.safe");
    on_trial_.visit_state(visitor, "guard.on_trial");
    visitor.value("guard.excess", excess_);
    visitor.value("guard.steps", steps_);
    visitor.value("guard.recoveries", recoveries_);
  }

 private:
  static constexpr int kWindow = 8;
  static constexpr double kWorstRatio = 1.5;  // of a window's loss to the untrained one

  OwnedCopy<T> safe_, on_trial_;  // from the start of the last window, and of this one
  double excess_ = 0;             // this window's sum of ratios, less what it is allowed so far
  int steps_ = 0;
  int recoveries_ = 0;
};

}  // namespace bcdnet::solver
