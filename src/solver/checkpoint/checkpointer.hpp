#pragma once

#include <filesystem>
#include <optional>

#include "solver/checkpoint/fingerprint.hpp"
#include "solver/loop_state.hpp"
#include "solver/train.hpp"
#include "solver/trainer.hpp"

namespace bcdnet::solver::checkpoint {

/// Saves and restores one run. Both are collective, and neither is charged to the meter.
class Checkpointer {
 public:
  Checkpointer(const Checkpointing& settings, const Problem& problem, Trainer& trainer,
               LoopState& loop, Meter& meter);

  void save();
  void restore();
  /// How long the last save took.
  double save_seconds() const { return save_seconds_; }

 private:
  const Fingerprint& data();
  void visit_run(StateVisitor& visitor, Cost& cost);

  const Checkpointing& settings_;
  const Problem& problem_;
  Trainer& trainer_;
  LoopState& loop_;
  Meter& meter_;
  std::optional<Fingerprint> data_;
  std::filesystem::path last_whole_;  // on the root
  double save_seconds_ = 0;
};

}  // namespace bcdnet::solver::checkpoint
