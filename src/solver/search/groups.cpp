#include "solver/search/groups.hpp"

#include <algorithm>
#include <cmath>

#include "solver/setup/moving_rows.hpp"
#include "support/indices.hpp"

namespace bcdnet::solver {
int group_count(int ranks, int networks, double data_bytes, double memory_bytes_per_rank) {
  // Ranks that share a network also share its solves and messages, so they fall short of ideal.
  constexpr double kScaling = 0.6;
  int best = 1;
  double least_time = INFINITY;
  for (int groups = 1; groups <= std::min(ranks, networks); ++groups) {
    const int smallest = ranks / groups;
    const int turns = (networks + groups - 1) / groups;
    const double time = turns / std::pow(smallest, kScaling);
    if (groups > 1 && data_bytes / smallest > memory_bytes_per_rank / 4) break;
    if (time < least_time) best = groups;
    least_time = std::min(least_time, time);
  }
  return best;
}

Groups::Groups(const comm::Communicator& all, const data::Shard& shard, int count)
    : ranks_(all.size()),
      count_(count),
      mine_(all.rank() * count / ranks_),
      comm_(count > 1 ? all.split(mine_) : all),
      whole_(&shard) {
  if (count == 1) return;
  share_ = take_rows(all, shard, comm::even_share(shard.total_rows, comm_.rank(), comm_.size()));
}

std::vector<int> Groups::assign(const std::vector<double>& costs) const {
  std::vector<std::size_t> order = indices_below<std::size_t>(costs.size());
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t i) { return costs[i]; });
  std::vector<double> loads(count_);
  std::vector<int> chosen(costs.size());
  for (const std::size_t i : order) {
    chosen[i] = static_cast<int>(std::ranges::min_element(loads) - loads.begin());
    loads[chosen[i]] += costs[i];
  }
  return chosen;
}

}  // namespace bcdnet::solver
