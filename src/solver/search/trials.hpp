// Candidates, with their networks and held-out outputs fold by fold.
#pragma once

#include <deque>
#include <map>
#include <memory>

#include "solver/search/callback_guard.hpp"
#include "solver/search/candidate.hpp"
#include "solver/search/folds.hpp"
#include "solver/search/groups.hpp"
#include "solver/search/search.hpp"

namespace bcdnet::solver {

struct TuningRuns;

struct Trial {
  Candidate candidate;
  int number = 0;                          // from 1, for the log
  std::map<int, TriedNetwork> networks{};  // by fold

  /// The first of its networks that has failed, if any.
  const TriedNetwork* failure() const;
  /// Throws that failure.
  const Trial& require() const;
};

struct TrialOnFold {
  Trial* trial;
  int fold;
};

/// The part of the job's progress that some networks stand for.
struct Stage {
  double from = 0;
  double to = 0;
};

class Trials {
 public:
  /// The networks train on `shard`, which has undergone the `transforms`. With `runs`, their
  /// held-out outputs are the scores of their roll-outs.
  Trials(Search& search, const data::Shard& shard, Folds folds, model::Transforms transforms = {},
         const TuningRuns* runs = nullptr);

  Trial& add(Candidate candidate);
  const Folds& folds() const { return folds_; }
  const data::Shard& shard() const { return shard_; }
  const comm::Communicator& comm() const { return search_.comm; }

  /// Collective. Trains those that are still missing, side by side on groups of ranks, and gives
  /// every rank every network. The results do not depend on the number of groups. The observer
  /// hears the epochs of a first member. Throws Interrupted.
  void run(std::vector<TrialOnFold> wanted, Stage stage = {});
  /// Each on the first `folds` folds.
  void run(std::span<Trial* const> trials, int folds, Stage stage = {});

  /// One network as the job's model, with its fold as the validation rows.
  Result result_of(const Trial& trial, int fold) const;

 private:
  void train(const std::vector<TrialOnFold>& wanted, Stage stage);
  Groups& groups_for(int networks);
  Job job_of(const TrialOnFold& work, bool leads);
  std::string train_one(Job job, const TrialOnFold& work, int place_in_batch, int batch,
                        Cost& spent);

  Search& search_;
  const data::Shard& shard_;
  Folds folds_;
  model::Transforms transforms_;
  const TuningRuns* runs_;
  std::deque<Trial> trials_;
  std::unique_ptr<Groups> undivided_, divided_;
  Groups* groups_ = nullptr;  // the one of those that is in use
  std::optional<checkpoint::Fingerprint> data_;
  CallbackGuard callbacks_;
  bool is_stopped_ = false;
};

}  // namespace bcdnet::solver
