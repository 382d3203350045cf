// What to try for each kind of job. All of these are collective. docs/search.md describes them.
#pragma once

#include "solver/search/search.hpp"

namespace bcdnet::solver {

/// One network, after pilots.
Result train_alone(Search& search);

/// --ensemble: one candidate on every fold.
Result train_ensemble(Search& search);

/// Whether the table has too few rows or groups to spare some for a score, or too few for its
/// columns to trust a network.
bool is_small_table(const comm::Communicator& comm, const Job& job);
Result train_small_table(Search& search);

/// --preset simulation: tries emulators on folds of the samples, and blends the best.
Result train_simulation(Search& search);
/// The options of the network that it would try first.
Options first_simulation_network(const comm::Communicator& comm, const Job& job);

/// --budget: tunes on ever dearer trials, and spends the rest on the last networks.
Result climb_ladder(Search& search);

/// --advance, unless the options ask for one network or for `joint`.
bool searches_by_roll_outs(const Job& job);
/// In core seconds, if none is given.
double usual_stepping_budget(const data::Shard& shard);
Result train_stepper(Search& search);

/// --init-from: the start is a candidate too. It is judged on the user's data, of which the
/// search has taken the `transforms`.
void keep_start_if_better(Search& search, const data::Shard& users,
                          const model::Transforms& transforms, Result& result);

}  // namespace bcdnet::solver
