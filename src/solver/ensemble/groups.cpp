#include "solver/ensemble/groups.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "comm/sharding.hpp"
#include "linalg/matrix.hpp"

namespace bcdnet::solver {
namespace {

/// Each rank in turn shows its rows to all, a few megabytes at a time, and each keeps `wanted`.
template <class Value>
void deal_rows(const comm::Communicator& all, std::span<const Index> bounds, comm::Range wanted,
               Index per_row, const std::vector<Value>& mine, std::vector<Value>& kept) {
  if (per_row == 0) return;
  const Index piece_rows = std::max<Index>((Index{4} << 20) / per_row / Index{sizeof(Value)}, 1);
  std::vector<Value> piece;
  all.agree([&] { kept.resize(wanted.size() * per_row); });
  for (int rank = 0; rank < all.size(); ++rank) {
    for (Index first = bounds[rank]; first < bounds[rank + 1]; first += piece_rows) {
      const Index last = std::min(first + piece_rows, bounds[rank + 1]);
      piece.resize((last - first) * per_row);
      if (rank == all.rank())
        std::copy_n(mine.begin() + (first - bounds[rank]) * per_row, piece.size(), piece.begin());
      all.broadcast(std::as_writable_bytes(std::span(piece)), rank);
      const comm::Range both{std::max(first, wanted.begin), std::min(last, wanted.end)};
      if (both.size() <= 0) continue;
      std::copy_n(piece.begin() + (both.begin - first) * per_row, both.size() * per_row,
                  kept.begin() + (both.begin - wanted.begin) * per_row);
    }
  }
}

/// Ranks may store their features in different types; all take the widest.
data::Features in_common_type(const comm::Communicator& all, const data::Features& features) {
  const auto widest = all.allreduce(static_cast<Index>(features.index()), comm::Reduction::max);
  data::Features common = std::vector<std::uint8_t>();
  if (widest == 1) common = std::vector<std::int16_t>();
  if (widest == 2) common = std::vector<float>();
  if (widest == 3) common = std::vector<double>();
  all.agree([&] {
    std::visit([](auto& to, const auto& from) { to.assign(from.begin(), from.end()); }, common,
               features);
  });
  return common;
}

}  // namespace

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
  std::vector<Index> bounds(all.size() + 1);
  bounds[all.rank() + 1] = shard.rows;
  all.allreduce(std::span(bounds));
  std::partial_sum(bounds.begin(), bounds.end(), bounds.begin());
  const comm::Range wanted = comm::even_share(shard.total_rows, group.rank(), group.size());

  data::Shard share;
  share.schema = shard.schema;
  share.rows = wanted.size();
  share.first_row = wanted.begin;
  share.total_rows = shard.total_rows;
  share.weighted = shard.weighted;
  std::visit(
      [&]<class Values>(const Values& mine) {
        deal_rows(all, bounds, wanted, shard.schema.width, mine, share.features.emplace<Values>());
      },
      in_common_type(all, shard.features));
  deal_rows(all, bounds, wanted, shard.schema.labels.empty() ? 0 : 1, shard.classes, share.classes);
  deal_rows(all, bounds, wanted, std::ssize(shard.schema.targets), shard.targets, share.targets);
  deal_rows(all, bounds, wanted, shard.weighted ? 1 : 0, shard.weights, share.weights);
  share.has_derivatives = shard.has_derivatives;
  deal_rows(all, bounds, wanted,
            shard.has_derivatives ? shard.schema.outputs() * shard.schema.width : 0,
            shard.derivatives, share.derivatives);
  return share;
}

}  // namespace bcdnet::solver
