#pragma once

#include "solver/meter.hpp"
#include "solver/train.hpp"
#include "solver/trainer.hpp"

namespace bcdnet::solver {

/// Collective. Runs a method, already started, until there is a reason to stop. The summary's
/// options are left to the caller.
Result run_training(const Job& job, const Problem& problem, Trainer& trainer, Ledger& ledger,
                    Meter& meter);

/// Of the trained layers' weights, in all members.
double zero_weight_share(const model::Model& model);
/// Collective. Sets what the result says of the ranks: their count, times, traffic and memory.
void add_rank_totals(const comm::Communicator& comm, const Cost& cost, Ledger& ledger,
                     Result& result);

}  // namespace bcdnet::solver
