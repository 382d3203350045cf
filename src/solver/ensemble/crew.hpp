// Trains many networks, side by side on groups of ranks.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "solver/ensemble/callback_guard.hpp"
#include "solver/ensemble/member_checkpoints.hpp"
#include "solver/meter.hpp"
#include "solver/setup/platform.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

struct Assignment {
  Job job;          // of which the crew sets the data, the checkpoints and the progress
  double cost = 1;  // in any unit
};

struct TrainedNetwork {
  model::Model model;
  Summary summary;  // its history and counts; the crew keeps the costs
};

/// The part of the job's progress that some assignments stand for.
struct Stage {
  double from = 0;
  double to = 1;
};

class Crew {
 public:
  /// Collective. `job` is the whole one, whose observer has heard of its start. `meter` measures
  /// the rest of its work.
  Crew(const comm::Communicator& comm, const Job& job, const Platform& platform, Meter& meter);

  /// Collective. Every rank receives every network; after an interruption, those that were begun.
  /// The results do not depend on the number of groups. Each assignment's checkpoints are numbered
  /// on from the last call's, so a resumed job must make the same calls.
  std::vector<std::optional<TrainedNetwork>> train(const data::Shard& shard,
                                                   const std::vector<Assignment>& assignments,
                                                   Stage stage = {});
  bool was_interrupted() const { return interrupted_; }

  /// Collective. Gives `summary` the costs of all networks so far, and the meter's.
  void add_costs(Summary& summary) const;

 private:
  enum Count { kCollectives, kBytes, kRidgeIncreases, kRecoveries, kCounts };

  std::vector<std::optional<TrainedNetwork>> train_in_groups(
      const data::Shard& shard, const std::vector<Assignment>& assignments, Stage stage);
  Result train_one(const comm::Communicator& group, Job job, int index);

  const comm::Communicator& comm_;
  const Job& job_;
  const Platform& platform_;
  Meter& meter_;
  std::optional<MemberCheckpoints> checkpoints_;
  CallbackGuard callbacks_;
  int assigned_ = 0;
  bool interrupted_ = false;
  PhaseSeconds phases_;
  std::array<std::int64_t, kCounts> counts_{};
};

}  // namespace bcdnet::solver
