// Training one network, alone or as a member of an ensemble.
#pragma once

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

/// Collective. Makes every choice that the job leaves open.
Setup set_up(const comm::Communicator& comm, const Job& job, const Platform& platform,
             Ledger& ledger);

/// Collective. Tells the observer what was chosen, and what to beware of.
void announce(const Observer& observer, const Setup& setup, const Platform& platform);

/// Collective.
Result train_network(const comm::Communicator& comm, const Job& job, const Platform& platform);

}  // namespace bcdnet::solver
