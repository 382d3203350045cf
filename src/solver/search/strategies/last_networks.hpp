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

/// Its members are collective. Costs are in nominal seconds.
struct LastNetworks {
  const Tuner& tuner;
  const Judge& judge;
  const Split& split;
  std::optional<int> fixed_count;  // by --ensemble

  /// Dearer copies of the best trial. `slope` is that of the loss against the cost, in logarithms.
  std::vector<Point> grown(double left, double slope) const;

  /// Where dearer networks are no better, unlike ones average best. Each kind comes about as often
  /// as the blend picks it.
  std::vector<Point> blended(double left) const;

 private:
  double share_of_chance() const;
  int member_count(double left, double slope) const;
};

}  // namespace bcdnet::solver
