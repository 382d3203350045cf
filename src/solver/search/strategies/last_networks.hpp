// What the rest of a budget buys once the ladder has ended: one dear network, or several to
// average.
#pragma once

#include <optional>
#include <vector>

#include "solver/search/strategies/split.hpp"
#include "solver/search/strategies/tuner.hpp"

namespace bcdnet::solver {

/// More lower no error, and each adds to a prediction's cost.
inline constexpr int kMostAveraged = 32;

/// How things fell between the last two rungs, as powers of the cost. Hopeful until two rungs tell.
struct Trend {
  double of_loss = 1;
  double of_training_share = 0;  // see training_share_of_loss
};

/// Its members are collective. Costs are in nominal seconds.
struct LastNetworks {
  const Tuner& tuner;
  const Judge& judge;
  const Split& split;
  std::optional<int> fixed_count;  // by --ensemble

  /// Dearer copies of the best trial.
  std::vector<Point> grown(double left, Trend trend) const;

  /// Where dearer networks are no better, unlike ones average best. Each kind comes about as often
  /// as the blend picks it.
  std::vector<Point> blended(double left) const;

 private:
  double share_of_chance() const;
  int member_count(double left, Trend trend) const;
};

}  // namespace bcdnet::solver
