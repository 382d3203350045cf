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

/// What a step sends.
struct Messages {
  double collectives = 0;
  double bytes = 0;
};

/// A time that grows with a rank's rows of a block.
struct Linear {
  double fixed = 0;
  double per_row = 0;

  double at(double rows) const { return fixed + per_row * rows; }
};

/// One step on one rank, in seconds.
struct StepRates {
  double start_seconds = 0;    // once a run: the first weights and metrics, and compiling
  double scaling_seconds = 0;  // once a job
  Linear local;
  Linear lateness;  // by how much a step that is slower than the median one is so, on average
  double forward_share = 0;  // of the local work
  double solve_seconds = 0;
  double head_share = 0;  // of that
  double factors_share = 0;
  double flops_per_second = 0;
  Messages to_owners, replicated;

  const Messages& messages(Solve solve) const {
    return solve == Solve::replicated ? replicated : to_owners;
  }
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

struct EpochSeconds {
  double local = 0;
  double sending = 0;
  double waiting = 0;  // for the slowest rank
  double solve = 0;

  double total() const { return local + sending + waiting + solve; }
};

struct CostModel {
  Workload work;
  StepRates step;
  Link link;
  StepRates pilot_step{};

  Arrangement as_asked(int ranks) const;
  /// As asked, but with the --solve that is fastest.
  Arrangement recommended(int ranks) const;
  /// The smallest block, from the one asked for up, that leaves local work two thirds of the time.
  /// It changes the model, so it is no recommendation.
  Arrangement with_ample_blocks(int ranks) const;

  EpochSeconds epoch(const Arrangement& arrangement) const;
  /// As asked, with the start and the pilots, if no epoch is spared.
  double job_seconds(int ranks) const;
  /// The seconds that one rank takes for a nominal core second.
  double seconds_per_nominal_second() const;
  double efficiency(const Arrangement& arrangement) const;
  /// The peak of the largest rank, when nothing but --memory limits it.
  double memory_bytes(int ranks) const;
};

}  // namespace bcdnet::plan
