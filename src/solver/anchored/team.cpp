#include "solver/anchored/team.hpp"

#include <algorithm>

namespace bcdnet::solver {

void Team::form(const Owners& owners) {
  bool has_teams = false;
  for (int l = 0; l < owners.layout().layers(); ++l) {
    if (owners.parts(l).size() < 2) continue;
    has_teams = true;
    if (owners.rows(l).size() > 0) layer_ = l;
  }
  if (!has_teams) return;
  comm_ = owners.comm().split(layer_ - kNoLayer);
  if (layer_ == kNoLayer) return;
  parts_ = owners.parts(layer_);
  for (const comm::Part& part : parts_) ranks_.push_back(part.owner);
  std::ranges::sort(ranks_);
  for (comm::Part& part : parts_) part.owner = member(part.owner);
}

int Team::member(int rank) const {
  return static_cast<int>(std::ranges::lower_bound(ranks_, rank) - ranks_.begin());
}

}  // namespace bcdnet::solver
