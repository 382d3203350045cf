// Bounded samples of rows, for what a report draws.
#pragma once

#include <numeric>
#include <vector>

#include "linalg/matrix.hpp"
#include "solver/trust/row_sample.hpp"

namespace bcdnet::report {

/// `wanted` rows, or as many as have a few megabytes of outputs.
inline Index affordable_rows(const data::Shard& shard, Index wanted) {
  constexpr Index kMostValues = 1 << 19;
  return std::min(wanted, std::max<Index>(kMostValues / shard.schema.outputs(), 32));
}

inline std::vector<Index> all_rows_of(Index count) {
  std::vector<Index> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

/// Collective.
inline std::vector<Index> sampled_rows(const comm::Communicator& comm, const data::Shard& shard,
                                       Index wanted) {
  const auto places =
      solver::sample_places(comm, shard, all_rows_of(shard.rows), affordable_rows(shard, wanted));
  return {places.begin(), places.end()};
}

}  // namespace bcdnet::report
