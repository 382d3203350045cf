#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "solver/state.hpp"

namespace bcdnet::solver {

/// With blocks no one step can be judged, since each sees other samples. This watches the loss over
/// windows of a few steps, and keeps the parameters from before the last window that went well.
template <class T>
class RunawayGuard {
 public:
  void start(std::span<const T> parameters) {
    safe_.assign(parameters.begin(), parameters.end());
    on_trial_ = safe_;
  }

  /// Takes a step's mean loss, and that of an untrained network on the same block. If the loss has
  /// run away, takes `parameters` back and returns true.
  bool takes_back(double loss, double untrained_loss, std::span<T> parameters) {
    excess_ += loss / untrained_loss - kWorstRatio;
    const auto steps_left = static_cast<double>(kWindow - ++steps_);
    const bool ran_away = !(excess_ <= kWorstRatio * steps_left);
    if (ran_away) {
      std::ranges::copy(safe_, parameters.begin());
      on_trial_ = safe_;
      ++recoveries_;
    } else if (steps_ == kWindow) {
      safe_.swap(on_trial_);
      std::ranges::copy(parameters, on_trial_.begin());
    }
    if (ran_away || steps_ == kWindow) excess_ = steps_ = 0;
    return ran_away;
  }

  int recoveries() const { return recoveries_; }

  void visit_state(StateVisitor& visitor) {
    visitor.values("guard.safe", safe_);
    visitor.values("guard.on_trial", on_trial_);
    visitor.value("guard.excess", excess_);
    visitor.value("guard.steps", steps_);
    visitor.value("guard.recoveries", recoveries_);
  }

 private:
  static constexpr int kWindow = 8;
  static constexpr double kWorstRatio = 1.5;  // of a window's loss to the untrained one

  std::vector<T> safe_, on_trial_;  // from the start of the last window, and of this one
  double excess_ = 0;               // this window's sum of ratios, less what it is allowed so far
  int steps_ = 0;
  int recoveries_ = 0;
};

}  // namespace bcdnet::solver
