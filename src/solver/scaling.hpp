#pragma once

#include <vector>

#include "comm/communicator.hpp"
#include "model/scorer.hpp"
#include "solver/training_set.hpp"

namespace bcdnet::solver {

/// The network sees (x - mean) / scale, and fits standardised regression targets.
struct Scaling {
  std::vector<double> mean;
  std::vector<double> scale;
  std::vector<double> scaled_mean;  // of what the network sees: zero unless it is left uncentred
  std::vector<bool> constant;       // features that never vary
  model::TargetUnits targets;
};

/// Collective. Measures the training rows only.
Scaling measure_scaling(const comm::Communicator& comm, const TrainingSet& set,
                        const Options& options);

}  // namespace bcdnet::solver
