// The runs of a simulation among the rows of a data set. A row goes on from the row before it if
// its state is that row's target.
#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/transforms/transforms.hpp"

namespace bcdnet::model {

struct RunNumbers {
  std::vector<std::int64_t> of_rows;  // from 0, in the order of the data set
  std::int64_t count = 0;             // on all ranks
  std::int64_t rows = 0;

  /// If not, the rows are mostly lone steps.
  bool shows_runs() const { return count > 0 && rows >= 2 * count; }
};

/// Collective. Of some of this rank's rows, which ascend. A longer run than `longest` is cut.
RunNumbers number_runs(const comm::Communicator& comm, const data::Shard& shard,
                       const std::vector<Increment>& state, std::span<const std::int64_t> rows,
                       std::int64_t longest = std::numeric_limits<std::int64_t>::max());

/// Each step's inputs, and then its targets.
using Run = std::vector<double>;

/// Collective. Shares whole runs out among the ranks: all, or evenly spaced ones with about
/// `steps` in all. There are none if the rows show none.
std::vector<Run> deal_runs(const comm::Communicator& comm, const data::Shard& shard,
                           const std::vector<Increment>& state, std::span<const std::int64_t> rows,
                           std::int64_t steps);

}  // namespace bcdnet::model
