#pragma once

#include <optional>
#include <vector>

#include "bcdnet/summary.hpp"
#include "model/model.hpp"
#include "solver/meter.hpp"

namespace bcdnet::solver {

/// The training loop's own state; the rest is the method's.
struct Progress {
  Index steps = 0;
  std::vector<EpochRecord> history;
  int best_epoch = 0;  // by validation loss; 0 without a validation split
  std::optional<model::Model> best_model;
  int ridge_increases = 0;
  Cost cost_at_last_epoch;
};

}  // namespace bcdnet::solver
