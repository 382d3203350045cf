// Which rows are held out: by chance within each class, by group, by time, or as the user gave
// them. Every split is the same on any rank count. Copies stay together, and a row that the model
// of --init-from may have seen always trains.
#pragma once

#include <array>
#include <limits>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "linalg/matrix.hpp"

namespace bcdnet::solver {

/// Regression counts as one.
inline std::size_t class_count(const data::Shard& shard) {
  return shard.schema.task == Task::classification ? shard.schema.labels.size() : 1;
}

/// Whether only certain rows may validate. All folds then hold out all of those, and differ only in
/// which of them they answer for.
inline bool has_fixed_validation(const data::Shard& shard) {
  return shard.ordered || shard.given_validation > 0;
}

/// Whether `taken` of `rows` are more than chance would take for seen, if a share `free` of new
/// rows are known to be new. So are all of them.
bool has_seen_some(std::int64_t taken, std::int64_t rows, double free);

/// Collective. Marks about `fraction` of the rows; those of --validation-data whatever it is.
std::vector<bool> held_out_rows(const comm::Communicator& comm, const data::Shard& shard,
                                double fraction, std::uint64_t seed);

/// Local. Some rows in two halves, by chance and yet the same in every run. Groups and copies stay
/// whole.
std::array<std::vector<Index>, 2> halves_of(const data::Shard& shard, std::span<const Index> rows);

/// Of a row that always trains.
inline constexpr int kNoFold = std::numeric_limits<int>::max();

/// Collective. Each row's fold.
std::vector<int> folds_of_rows(const comm::Communicator& comm, const data::Shard& shard, int count,
                               std::uint64_t seed);

}  // namespace bcdnet::solver
