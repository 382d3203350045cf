#include "solver/recipe.hpp"

#include <algorithm>
#include <cmath>

namespace bcdnet::solver {

double Pace::at(Index k) const {
  return std::min(static_cast<double>(k + 1) / warm_up, 1.0) *
         std::pow(1 - static_cast<double>(k) / static_cast<double>(steps), decay_power);
}

}  // namespace bcdnet::solver
