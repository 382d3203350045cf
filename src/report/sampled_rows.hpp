// Bounded samples of rows, for what a report draws.
#pragma once

#include <vector>

#include "linalg/matrix.hpp"
#include "solver/trust/row_sample.hpp"
#include "support/indices.hpp"

namespace bcdnet::report {

/// `wanted` rows, or as many as have a few megabytes of outputs.
inline Index affordable_rows(const data::Shard& shard, Index wanted) {
  constexpr Index kMostValues = 1 << 19;
  return std::min(wanted, std::max<Index>(kMostValues / shard.schema.outputs(), 32));
}

/// Collective.
inline std::vector<Index> sampled_rows(const comm::Communicator& comm, const data::Shard& shard,
                                       Index wanted) {
  const auto places =
      solver::sample_places(comm, shard, indices_below(shard.rows), affordable_rows(shard, wanted));
  return {places.begin(), places.end()};
}

}  // namespace bcdnet::report
