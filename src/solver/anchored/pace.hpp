#pragma once

#include <algorithm>
#include <cmath>

#include "solver/problem.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {

/// The share of the radius that each step takes. It falls to zero over the run.
class Pace {
 public:
  explicit Pace(const Problem& problem)
      : steps_(problem.pilot_steps > 0 ? problem.pilot_steps
                                       : *problem.options.stopping.epochs *
                                             block_count(problem.options, problem.set.total)),
        warm_up_(problem.start != nullptr || starts_gently(problem.options, problem.set.total) ? 10
                                                                                               : 1),
        // An emulator's last digits come from its shortest steps, so it takes more of those.
        power_(problem.options.preset == Preset::emulator ? 1.5 : 1) {}

  Index steps() const { return steps_; }

  double at(Index k) const {
    return std::min(static_cast<double>(k + 1) / warm_up_, 1.0) *
           std::pow(1 - static_cast<double>(k) / static_cast<double>(steps_), power_);
  }

 private:
  Index steps_;
  double warm_up_;
  double power_;
};

}  // namespace bcdnet::solver
