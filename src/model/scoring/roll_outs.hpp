// A model of --advance is judged by what it makes of its own outputs, step after step. A step's
// error is the rms over the state, each column in units of its training range.
#pragma once

#include <optional>
#include <vector>

#include "model/model.hpp"
#include "model/scoring/runs.hpp"

namespace bcdnet::model {

/// Each run's rms error over its first steps, and over all of a shorter run.
struct Horizon {
  std::int64_t steps = 0;
  double median = 0;  // infinite if half of the runs have diverged by then
  double worst = 0;
  double held_still = 0;  // the median for a state that never changes
  std::int64_t diverged = 0;
};

struct RollOuts {
  std::int64_t runs = 0;
  std::vector<Horizon> horizons;  // from one step to the length of the longest run

  std::int64_t diverged() const { return horizons.back().diverged; }
};

/// Collective. On some of this rank's rows, which ascend. Empty if they show no runs.
std::optional<RollOuts> roll_out(const comm::Communicator& comm, const Model& model,
                                 const data::Shard& shard, std::span<const std::int64_t> rows);
std::optional<RollOuts> roll_out(const comm::Communicator& comm, const Model& model,
                                 const data::Shard& shard);

/// Collective. A number for each run of all ranks, for a search to lower: the mean logarithm of its
/// mean squared error so far. So the early steps still count where chaos parts the late ones.
std::vector<double> log_losses(const comm::Communicator& comm, const Model& model,
                               const std::vector<Run>& runs);

}  // namespace bcdnet::model
