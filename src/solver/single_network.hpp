// Training one network, alone or as a member of an ensemble.
#pragma once

#include "solver/meter.hpp"
#include "solver/problem.hpp"
#include "solver/setup/platform.hpp"
#include "solver/train.hpp"

namespace bcdnet::solver {

struct Setup {
  Options options;  // with every choice filled in
  Problem problem;
  std::vector<Pilot> pilots;
  std::vector<std::string> side_effects{};  // of the options that were given
};

/// Collective. Makes every choice that the job leaves open, by rules alone.
Setup set_up(const comm::Communicator& comm, const Job& job, const Platform& platform,
             Ledger& ledger);

Start start_of(const Setup& setup);
std::vector<std::string> warnings_of(const Setup& setup);

/// Collective. `job` gives the observer, the test split and the checkpoints.
Result train_network(const Job& job, const Setup& setup, Ledger& ledger, Meter& meter);

}  // namespace bcdnet::solver
