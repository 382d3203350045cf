// Candidates, with their networks and errors fold by fold.
#pragma once

#include <span>
#include <vector>

#include "solver/ensemble/crew.hpp"
#include "solver/simulation/blend.hpp"
#include "solver/simulation/candidates.hpp"

namespace bcdnet::solver::simulation {

struct Folds {
  int count;
  int first;  // those that every candidate runs
  int all;    // those that the chosen ones run
  std::uint64_t seed;
  std::vector<std::vector<Index>> rows;  // of each of `all`, in this rank's shard
};

/// Collective.
Folds make_folds(const comm::Communicator& comm, const data::Shard& shard, const Options& options);

struct Trial {
  Candidate candidate;
  std::vector<TrainedNetwork> networks{};  // by fold
  std::vector<FoldErrors> errors{};
};

/// Stops the search; `network` is one that had been begun.
struct Interrupted {
  TrainedNetwork network;
};

class Trials {
 public:
  /// The networks train on `shard`. Their errors count after the inverse of `undone`.
  Trials(const comm::Communicator& comm, Crew& crew, const Campaign& campaign, const Folds& folds,
         const data::Shard& shard, std::vector<model::Logarithm> undone = {});

  int add(Candidate candidate);
  int size() const { return static_cast<int>(trials_.size()); }
  const Trial& operator[](int index) const { return trials_[index]; }

  // The rest is collective.
  /// Trains these trials on the folds below `folds` that they lack.
  void run(std::span<const int> which, int folds, Stage stage);
  /// Trains each of their networks on, on all samples.
  void fit_all_samples(std::span<const int> which, Stage stage);
  /// Of these trials, which have run the same folds.
  Blender blender(std::span<const int> which) const;

 private:
  Assignment assignment(const Candidate& candidate, int trial, int fold) const;
  std::vector<TrainedNetwork> train(const std::vector<Assignment>& assignments, Stage stage);
  FoldErrors errors_of(const model::Model& network, int fold) const;
  double held_error(const Trial& trial) const;
  void measure_targets();

  const comm::Communicator& comm_;
  Crew& crew_;
  const Campaign& campaign_;
  const Folds& folds_;
  const data::Shard& shard_;
  std::vector<model::Logarithm> undone_;
  std::vector<double> units_;  // of each target
  std::vector<Trial> trials_;
};

}  // namespace bcdnet::solver::simulation
