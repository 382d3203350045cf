// Predicts a job on any rank count from rates measured on a few. docs/clusters.md has the model.
#pragma once

#include "bcdnet/summary.hpp"
#include "linalg/matrix.hpp"
#include "model/model.hpp"
#include "solver/recipe.hpp"

namespace bcdnet::plan {

struct Workload {
  Options options;  // with every choice filled in
  model::Architecture architecture;
  Index samples = 0;                   // that train
  double stored_bytes = 0;             // of all shards, test and validation rows included
  double program_bytes = 0;            // resident in a rank that holds no data yet
  Index sparse_inputs = 0;             // beside those of the architecture
  Index non_zeros = 0;                 // among them, in a typical row
  std::optional<Index> graded_inputs;  // that can have ramps, if not all
  int pilots = 0;
  std::optional<double> budget;
  double nominal_step_seconds = 0;  // as --budget counts a step of `anchored`

  solver::Recipe recipe() const;
  Workload of_pilot() const;
};

/// One step on one rank.
struct StepRates {
  double start_seconds = 0;    // once a run: the first weights and metrics, and compiling
  double scaling_seconds = 0;  // once a job
  double sample_seconds = 0;
  double fixed_seconds = 0;  // local work that does not shrink with the shard
  double solve_seconds = 0;
  double flops_per_second = 0;
  double collectives = 0;  // under --solve root
  double broadcasts = 0;   // among them
  double reduced_bytes = 0;
  double published_bytes = 0;
};

struct Link {
  double latency_seconds = 0;
  double bytes_per_second = 0;
};

/// What a bandwidth-optimal allreduce or broadcast of `payload` bytes costs each rank.
inline double bytes_sent_per_rank(double payload, int ranks) {
  return 2 * payload * (ranks - 1) / ranks;
}

struct Arrangement {
  int ranks = 1;
  Index steps_per_epoch = 1;
  Solve solve = Solve::root;
};

inline double total_seconds(const PhaseSeconds& phases) {
  return phases.local + phases.communication + phases.solve;
}

struct CostModel {
  Workload work;
  StepRates step;
  Link link;
  StepRates pilot_step{};

  Arrangement as_asked(int ranks) const;
  /// The most steps an epoch, up to those asked for, that leave local work two thirds of the time.
  Arrangement recommended(int ranks) const;

  PhaseSeconds epoch(const Arrangement& arrangement) const;
  /// As asked, with the start and the pilots, if no epoch is spared.
  double job_seconds(int ranks) const;
  /// The seconds that one rank takes for a nominal core second.
  double seconds_per_nominal_second() const;
  double efficiency(const Arrangement& arrangement) const;
  /// The peak of the largest rank, when nothing but --memory limits it.
  double memory_bytes(int ranks) const;
};

}  // namespace bcdnet::plan
