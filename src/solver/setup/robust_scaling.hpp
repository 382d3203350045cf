#pragma once

#include "solver/setup/input_scaling.hpp"

namespace bcdnet::solver {

/// Collective. Scale::robust: a code for each feature, and targets rid of their wild values.
Scaling measure_robust_scaling(const comm::Communicator& comm, const TrainingSet& set,
                               const Recipe& recipe, const model::Model* start);

}  // namespace bcdnet::solver
