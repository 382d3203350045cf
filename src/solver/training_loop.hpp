#pragma once

#include "solver/meter.hpp"
#include "solver/train.hpp"
#include "solver/trainer.hpp"

namespace bcdnet::solver {

/// Collective. Runs either method, already started, until there is a reason to stop.
Result run_training(const Job& job, const Problem& problem, Trainer& trainer, Ledger& ledger,
                    Meter& meter);

}  // namespace bcdnet::solver
