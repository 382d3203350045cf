// Measures the rates behind the cost model on the machine and the link at hand.
#pragma once

#include "comm/communicator.hpp"
#include "plan/cost_model.hpp"

namespace bcdnet::plan {

/// That of made-up samples which suit the loss.
Task synthetic_task(const Options& options);

/// Collective. Every rank trains the job's network on a few synthetic samples by itself, at the
/// same time, so that the ranks compete for caches and memory as they will in the job.
StepRates measure_step(const comm::Communicator& comm, const Workload& work);

/// Collective, on two ranks or more. Sends messages of the sizes that a step sends.
Link measure_link(const comm::Communicator& comm, const StepRates& step);

}  // namespace bcdnet::plan
