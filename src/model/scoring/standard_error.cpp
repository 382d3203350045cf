#include "model/scoring/standard_error.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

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

/// A group may lie on several ranks. Only the root's sums are filled.
StandardError::Sums StandardError::sums_of_groups(const comm::Communicator& comm) const {
  using Record = std::array<double, 3>;  // a group's hash fits a double
  std::string mine;
  for (const auto& [id, draw] : groups_) {
    const Record record{static_cast<double>(id), draw.sum, draw.weight};
    mine.append(reinterpret_cast<const char*>(record.data()), sizeof record);
  }
  std::map<double, Draw> all;
  for (const std::string& bytes : comm.gather(mine)) {
    for (std::size_t at = 0; at < bytes.size(); at += sizeof(Record)) {
      Record record{};
      std::memcpy(record.data(), bytes.data() + at, sizeof record);
      all[record[0]].sum += record[1];
      all[record[0]].weight += record[2];
    }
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
