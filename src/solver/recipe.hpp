// All that a method is told of how to train. setup/resolve.cpp makes it from the options; nothing
// in it is open, and nothing in it says which preset or step version it came from.
#pragma once

#include <limits>
#include <optional>
#include <vector>

#include "bcdnet/options.hpp"
#include "linalg/matrix.hpp"
#include "model/layers/regulariser.hpp"

namespace bcdnet::solver {

/// What the first layer sees.
struct InputRecipe {
  Scale scale = Scale::per_feature;
  int rank = 0;                   // principal directions to train in; 0 for all inputs
  int ramps = 0;                  // per numeric feature
  Index table_rows = 0;           // all the inputs, if any are sparse
  std::optional<Index> graded{};  // the inputs that can have ramps, if they were counted
};

struct ObjectiveRecipe {
  Loss loss = Loss::squared;
  double label_smoothing = 0;
  double logit_step = 1;
  std::vector<model::Regulariser> regularisers;  // per layer, the head last
  double quantile = 0.5;
};

struct StoppingRecipe {
  int epochs = 1;
  int patience = 0;
  double tolerance = 0;
  bool validates = false;
  bool cross_fits = false;  // each half of the validation rows also picks an epoch of its own
  bool calibrates = false;  // the validation rows set one factor on the logits
};

struct ExecutionRecipe {
  Precision precision = Precision::f32;
  int threads = 1;
  Solve solve = Solve::root;
};

/// He's initialisation, and how to depart from it.
struct InitialWeights {
  double shrinking = 1;  // of every hidden layer's deviation
  double lift = 0;       // the first ReLU layer's bias; each later one has 0.7 of the last
};

/// The share of the radius that each step takes.
struct Pace {
  Index steps = 0;         // of the whole run
  double warm_up = 1;      // steps until the full share
  double decay_power = 1;  // of the part of the run that is left

  double at(Index k) const;
};

/// What keeps a step that has gone wrong from ending the run.
enum class Guard {
  none,
  rise,      // whole set: a step that raises the objective is undone
  overflow,  // whole set with noise, whose objective changes by itself: only one that overflows is
  runaway    // a window of steps that is worse than no training is taken back
};

struct HeadRecipe {
  double ridge = 0;
  double prox = 0;
  double first_prox = 0;  // of step 0
  /// Held so near its last fit that the strongest directions of its Gram matrix will do. Those
  /// show in part of a block, and change slowly.
  bool held = false;
  bool bounds_step = false;   // the logit step is at most half a Newton step
  bool exact_finish = false;  // the run ends with a least-squares fit on all samples, in f64
};

/// The metrics G, on a hidden layer's inputs, and S, on its shifts.
struct MetricRecipe {
  double damping = 0;
  double shift_damping = 0;     // 0 leaves S out
  int rank = 0;                 // 0: exact
  int every = 1;                // steps between measurements
  Index samples = 0;            // behind each
  double memory = 0;            // the weight that earlier measurements keep
  bool weighs_samples = false;  // by the length of their shifts in G, and by its inverse in S
};

struct AnchoredRecipe {
  Index blocks = 1;       // in a pass over the samples
  Index epoch_steps = 1;  // as many, unless a search sets the length of the run
  bool one_collective = false;
  Guard guard = Guard::none;
  bool keeps_fallback = false;  // the best epoch by the objective, in case the run ends far worse
  Pace pace;
  HeadRecipe head;
  MetricRecipe metric;
  double radius = 0;
  double momentum = 0;
  double weight_decay = 0;
  bool decays_biases = false;
  double input_noise = 0;
  double dropout = 0;
  double shift_threshold = 0;
  double averaging = 0;
  double sparse_shrinkage = 1;
};

struct JointRecipe {
  static constexpr Index kEveryTarget = -1;

  int corrections = 4;       // of a step, for the bend of the network
  Index first_evidence = 5;  // the step from which the data choose the priors
  Index most_samples = std::numeric_limits<Index>::max();  // that it draws from the training set
  Index only_target = kEveryTarget;                        // the others are predicted by their mean
  bool fits_derivatives = false;
  bool has_missing_targets = false;
  bool weighs_outputs = false;          // by the inverse of their noise
  std::vector<double> input_spreads{};  // of each input's first weights; empty for the usual
  double held_error = 0;                // of a start whose held-out samples now train
};

enum class Shrinkage { lasso, ridge };

struct LinearRecipe {
  Shrinkage shrinkage = Shrinkage::ridge;
  Index steps = 0;  // along the path of penalties; 0 until the held-out loss has risen
};

/// What a search sets for one of its networks, and no option names.
struct Departures {
  Index epoch_steps = 0;     // in place of a pass over the samples
  double first_weights = 1;  // a factor on their deviation
  bool weighs_samples = false;
  bool cross_fits = false;
  int kept_networks = 0;  // that the search will hold in memory
  /// For an emulator of --preset simulation, whose search wants its last epoch.
  std::optional<JointRecipe> joint{};
  std::optional<Shrinkage> shrinkage{};  // for a linear model
};

struct Recipe {
  Method method = Method::anchored;
  std::uint64_t seed = 0;
  int members = 1;  // of the ensemble that this network is part of
  /// That a checkpoint goes on from the very model it began with. A search remakes its own
  /// starting models, whose last digits depend on the rank count.
  bool checks_start = true;
  bool has_pilots = false;  // short runs may settle what the user left open
  InputRecipe input;
  InitialWeights initial;
  ObjectiveRecipe objective;
  StoppingRecipe stopping;
  ExecutionRecipe execution;
  // Only the method's own is filled in.
  AnchoredRecipe anchored;
  ProximalOptions proximal;
  JointRecipe joint;
  std::optional<LinearRecipe> linear;

  /// A sparse penalty is minimised row by row, so its layer's metric must not couple the rows.
  bool is_two_sided(int layer) const {
    return anchored.metric.shift_damping > 0 && !objective.regularisers[layer].is_sparse();
  }
  /// It is also minimised in the exact metric, so its step must use the same.
  int metric_rank(int layer) const {
    return objective.regularisers[layer].is_sparse() ? 0 : anchored.metric.rank;
  }
};

}  // namespace bcdnet::solver
