#include "solver/ensemble/groups.hpp"

#include <algorithm>
#include <cmath>

#include "solver/setup/moving_rows.hpp"

namespace bcdnet::solver {
int group_count(int ranks, int members, double data_bytes, double memory_bytes_per_rank) {
  // Ranks that share a network also share its solves and messages, so they fall short of ideal.
  constexpr double kScaling = 0.6;
  int best = 1;
  double least_time = INFINITY;
  for (int groups = 1; groups <= std::min(ranks, members); ++groups) {
    const int smallest = ranks / groups;
    const int turns = (members + groups - 1) / groups;
    const double time = turns / std::pow(smallest, kScaling);
    if (groups > 1 && data_bytes / smallest > memory_bytes_per_rank / 4) break;
    if (time < least_time) best = groups;
    least_time = std::min(least_time, time);
  }
  return best;
}

data::Shard share_within_group(const comm::Communicator& all, const comm::Communicator& group,
                               const data::Shard& shard) {
  return take_rows(all, shard, comm::even_share(shard.total_rows, group.rank(), group.size()));
}

}  // namespace bcdnet::solver
