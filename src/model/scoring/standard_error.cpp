#include "model/scoring/standard_error.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "comm/deliver.hpp"

namespace bcdnet::model {

void StandardError::Sums::add(const Draw& draw) {
  ++draws;
  sum += draw.sum;
  weight += draw.weight;
  sum_squared += draw.sum * draw.sum;
  product += draw.sum * draw.weight;
  weight_squared += draw.weight * draw.weight;
}

bool StandardError::has_groups() const {
  constexpr std::int64_t kMostRows = 1 << 16;  // the error of more is too small to matter
  return shard_->grouped || (shard_->survey.has_copies && shard_->total_rows <= kMostRows);
}

void StandardError::add(std::int64_t row, double value) {
  const double weight = shard_->weight(row);
  if (weight == 0) return;
  if (!has_groups()) return rows_.add({weight * value, weight});
  Draw& group = groups_[(shard_->grouped ? shard_->groups : shard_->survey.lots)[row]];
  group.sum += weight * value;
  group.weight += weight;
}

/// A group may lie on several ranks, so each is summed on the one that its hash names.
StandardError::Sums StandardError::sums_of_groups(const comm::Communicator& comm) const {
  struct Record {
    std::int64_t id;
    Draw draw;
  };
  std::vector<Record> own;
  for (const auto& [id, draw] : groups_) own.push_back({id, draw});
  const auto rank_of = [&](const Record& record) {
    return static_cast<std::uint64_t>(record.id) % comm.size();
  };
  std::ranges::stable_sort(own, {}, rank_of);
  const auto sent = comm::ByRank<Record>::of_sorted(std::move(own), comm.size(), rank_of);
  std::map<std::int64_t, Draw> all;
  for (const auto& [id, draw] : comm::deliver(comm, sent).records) {
    all[id].sum += draw.sum;
    all[id].weight += draw.weight;
  }
  Sums sums;
  for (const auto& entry : all) sums.add(entry.second);
  return sums;
}

StandardError::Result StandardError::finish(const comm::Communicator& comm, bool is_share) const {
  const Sums own = has_groups() ? sums_of_groups(comm) : rows_;
  std::array all{own.draws, own.sum, own.weight, own.sum_squared, own.product, own.weight_squared};
  comm.allreduce(std::span<double>(all));
  const auto [draws, sum, weight, sum_squared, product, weight_squared] = all;
  const auto count = static_cast<std::int64_t>(draws);
  if (count < 2) return {count, std::nullopt};
  const double mean = sum / weight;
  const double scatter = sum_squared - 2 * mean * product + mean * mean * weight_squared;
  const double error = std::sqrt(std::max(scatter, 0.0) * draws / (draws - 1)) / weight;
  return {count, is_share ? std::max(error, 1 / (draws + 2)) : error};
}

}  // namespace bcdnet::model
