// The rounds in which --preset simulation tries its emulators.
#pragma once

#include "solver/search/selection.hpp"
#include "solver/search/strategies/emulators.hpp"

namespace bcdnet::solver::simulation {

inline constexpr double kShareOfFinalists = 0.85;  // of the job's progress, when they are done

class Rounds {
 public:
  Rounds(Search& search, const Campaign& campaign, Trials& trials, const Judge& judge)
      : search_(search), campaign_(campaign), trials_(trials), judge_(judge) {}

  /// Collective. Runs three rounds, or as many as --budget pays for, and then the remaining folds
  /// of the emulators that earn a share. Returns those, the best first.
  std::vector<Trial*> find_finalists();

  const Emulator& emulator_of(const Trial& trial) const {
    return tried_[trial.number - 1].emulator;
  }
  /// Under --budget.
  const Ladder& ladder() const { return ladder_; }

 private:
  struct Tried {
    Emulator emulator;
    Trial* trial;
    double loss = INFINITY;
  };

  bool run(std::vector<Emulator> emulators, double allowance);
  void run_further_rounds(double allowance);
  /// The best of those that have this method, if any has; or else of all.
  int leader(std::optional<Method> method = {}) const;
  std::vector<Trial*> sharers() const;
  double progress() const;

  Search& search_;
  const Campaign& campaign_;
  Trials& trials_;
  const Judge& judge_;
  std::vector<Tried> tried_;
  Ladder ladder_;
  double allowance_ = 0;  // in nominal seconds, as is what has been spent
  double spent_ = 0;
};

}  // namespace bcdnet::solver::simulation
