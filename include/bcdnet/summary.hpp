// What a run reports. Every rank receives the same values, except that times are its own.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "bcdnet/options.hpp"

namespace bcdnet {

struct Score {
  double loss = 0;                 ///< mean per sample
  std::optional<double> accuracy;  ///< classification: a fraction
  std::optional<double> r2;        ///< regression: the mean over the targets
  std::optional<double> rmse;      ///< regression: over all samples and targets, in their units
  std::optional<double> mae;       ///< likewise, but only from Model::evaluate
  std::optional<double> auc;  ///< two classes, and only from there: the area under the ROC curve
};

struct PhaseSeconds {
  double local = 0;
  double communication = 0;  ///< includes waiting for slower ranks and for the root's solve
  double solve = 0;
};

struct EpochRecord {
  int epoch = 0;  ///< from 1
  Score train;    ///< with sample blocks, the mean over the epoch's steps
  std::optional<Score> validation;
  std::optional<Score> test;
  double objective = 0;       ///< what the method minimises, penalties included
  double step_norm = 0;       ///< Euclidean length of this epoch's change to the variables
  bool undone = false;        ///< anchored: the step raised the objective and was taken back
  std::vector<double> betas;  ///< proximal: per block, after the epoch
  /// Per layer: how far the weights are from their start, over the larger of the two norms.
  std::vector<double> weight_movement;
  double seconds = 0;                   ///< this epoch
  double train_seconds = 0;             ///< so far, preprocessing included
  PhaseSeconds phases;                  ///< this epoch
  double flops = 0;                     ///< this epoch's matrix products, over all ranks
  std::int64_t collectives = 0;         ///< so far
  std::int64_t bytes_communicated = 0;  ///< so far: the payload of each collective, counted once
};

enum class StopReason { epochs, converged, early_stopping, callback, interrupted };

struct Summary {
  Options options;  ///< with every choice filled in
  StopReason stop_reason = StopReason::epochs;
  int epochs = 0;
  int best_epoch = 0;  ///< the epoch whose model was kept
  int ranks = 0;
  std::int64_t train_samples = 0;
  std::int64_t validation_samples = 0;
  double train_seconds = 0;
  std::vector<PhaseSeconds> phases_by_rank;
  std::int64_t collectives = 0;
  std::int64_t bytes_communicated = 0;
  std::int64_t peak_rss_bytes = 0;  ///< of the largest rank
  double zero_weight_share = 0;
  int ridge_increases = 0;  ///< factorisations that needed a larger ridge
  std::vector<EpochRecord> history;
  int recoveries = 0;  ///< anchored: how often the loss ran away and the run went back
};

}  // namespace bcdnet
