// One job's search. A strategy proposes candidates, Trials trains them, and this holds what all of
// its trials share: the meter, the store, the log, and the model to hand in if the job must stop.
#pragma once

#include <optional>
#include <string>

#include "solver/meter.hpp"
#include "solver/search/store.hpp"
#include "solver/single_network.hpp"

namespace bcdnet::solver {

/// A signal or the time limit has stopped the search. Thrown on all ranks.
struct Interrupted {};

/// All of it is collective.
class Search {
 public:
  Search(const comm::Communicator& all, const Job& whole, const Platform& machines);
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  /// Runs the strategy. If that is interrupted, the result is the best model so far.
  Result run(const std::function<Result(Search&)>& strategy);

  /// The job with these options, posed on all ranks.
  Setup set_up(const Options& options, const std::optional<Fold>& fold = {},
               const Departures& departures = {});
  /// Tells the observer what will be trained, and what to beware of.
  void announce(const Start& start, const std::vector<std::string>& warnings = {});
  void note(const std::string& line);
  /// On all ranks, with the job's own observer and checkpoints. If trials follow it, its end is
  /// saved.
  Result last_run(const Setup& setup, bool trials_follow = false);
  /// For a model that is made of trials: gives its summary the options and all of the costs.
  Result conclude(Result result, const Options& options);

  const comm::Communicator& comm;
  const Job& job;
  Platform platform;
  Ledger ledger;
  Meter meter;
  std::optional<Store> store;
  ScalingCache scalings;
  std::optional<Result> best_so_far;
  int networks = 0;          // that have been asked for
  bool has_trained = false;  // this rank, since the job started
  int ridge_increases = 0;
  int recoveries = 0;

 private:
  std::optional<Options> announced_;
};

}  // namespace bcdnet::solver
