#include "solver/search/folds.hpp"

#include <algorithm>

namespace bcdnet::solver {

Folds make_folds(const comm::Communicator& comm, const data::Shard& shard, int count, int kept,
                 std::uint64_t seed) {
  Folds folds;
  for (int f = 0; f < kept; ++f) folds.push_back({Fold{f, count, seed}, {}});
  const std::vector<int> of_rows = folds_of_rows(comm, shard, count, seed);
  for (Index row = 0; row < shard.rows; ++row) {
    if (of_rows[row] < kept) folds[of_rows[row]].rows.push_back(row);
  }
  return folds;
}

HeldRows merged(const Folds& folds) {
  HeldRows all{folds.front().fold, {}};
  for (const HeldRows& fold : folds)
    all.rows.insert(all.rows.end(), fold.rows.begin(), fold.rows.end());
  std::ranges::sort(all.rows);
  return all;
}

Index count_rows(const comm::Communicator& comm, const data::Shard& shard,
                 std::span<const Index> rows) {
  return comm.allreduce<Index>(
      std::ranges::count_if(rows, [&](Index row) { return shard.weight(row) > 0; }));
}

}  // namespace bcdnet::solver
