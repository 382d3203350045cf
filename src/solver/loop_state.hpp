#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "bcdnet/summary.hpp"
#include "model/model.hpp"
#include "solver/meter.hpp"
#include "solver/snapshot.hpp"
#include "solver/state.hpp"

namespace bcdnet::solver {

/// The training loop's own state; the rest is the method's.
struct LoopState {
  Index steps = 0;
  std::vector<EpochRecord> history;
  int best_epoch = 0;  // by validation loss; 0 without a validation split
  std::optional<model::Model> best_model;
  std::vector<Snapshot> best_by_half;  // of the validation rows, if the run cross-fits
  int ridge_increases = 0;
  Cost cost_at_last_epoch;
};

void visit_history(StateVisitor& visitor, std::vector<EpochRecord>& history,
                   const model::Architecture& architecture, Loss loss);

/// `current_model` gives the best model its shape when it is about to be loaded.
void visit_loop_state(StateVisitor& visitor, LoopState& loop,
                      const model::Architecture& architecture, Loss loss,
                      const std::function<model::Model()>& current_model);

}  // namespace bcdnet::solver
