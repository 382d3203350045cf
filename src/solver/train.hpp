#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "bcdnet/options.hpp"
#include "bcdnet/summary.hpp"
#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"
#include "model/scoring/derivative_error.hpp"
#include "model/scoring/evaluation.hpp"
#include "solver/checkpoint/fingerprint.hpp"
#include "solver/profile.hpp"
#include "solver/recipe.hpp"
#include "solver/setup/input_scaling.hpp"
#include "solver/setup/training_set.hpp"
#include "solver/snapshot.hpp"

namespace bcdnet::solver {

/// A short trial run, by which the validation split settles a default.
struct Pilot {
  int ramps = 0;
  double sparse_shrinkage = 1;
  bool has_relevance = false;
  double validation_loss = 0;
  bool is_smooth = false;  // it has the recipe for targets without noise
};

struct Start {
  Options options;  // with every choice filled in
  std::int64_t train_samples = 0;
  std::int64_t validation_samples = 0;
  std::vector<Pilot> pilots{};
  /// If so, a rerun must leave --validation open, and for a linear model all the options.
  bool cross_validates = false;
  bool is_linear = false;
};

/// Each is optional and is called on every rank. Time spent in them is not training time.
struct Observer {
  std::function<void(const Start&)> on_start;
  /// The epochs that a checkpoint had finished.
  std::function<void(const std::vector<EpochRecord>&)> on_resume;
  std::function<void(double fraction_of_run)> on_step;
  /// Returning false on any rank ends the run on all of them. An exception on any rank is thrown
  /// on all of them.
  std::function<bool(const EpochRecord&)> on_epoch;
  std::function<void(const std::string&)> on_warning;
  std::function<void(const std::string&)> on_note;  // what a search has found
  /// An ensemble's member is done. Only its group of ranks hears of it; `on_epoch` and `on_resume`
  /// are called for the first member alone.
  std::function<void(int member, int members, const Summary&)> on_member;
};

namespace checkpoint {
class Reader;
}

/// Apart from what is marked as the root's, the same on every rank.
struct Checkpointing {
  std::string folder;
  int every_epochs = 0;  // 0: only when the run is interrupted

  /// On the clock of now_seconds(). The run saves and stops while one more step would still fit.
  std::optional<double> deadline;
  /// The root's: readies the folder, and returns the settings to store.
  std::function<std::string()> before_save;
  bool resume = false;
  checkpoint::Reader* resume_from = nullptr;  // the root's
  bool saves_at_end = false;
  std::optional<checkpoint::Fingerprint> data{};  // if it is known
};

/// By the rows and the recipe that they were measured for.
using ScalingCache = std::map<std::string, Scaling>;

struct Job {
  Options options;
  const data::Shard* train = nullptr;
  const data::Shard* test = nullptr;  // optional: scored after each epoch, never steers the run
  Observer observer;
  std::optional<Checkpointing> checkpointing;
  const model::Model* start = nullptr;  // optional: the model to go on from
  std::optional<Fold> fold;             // an ensemble member's validation rows
  /// Polled on every rank. If it is true on any, the run saves and stops after the present step.
  std::function<bool()> interrupted;
  Departures departures{};
  ScalingCache* scalings = nullptr;  // optional; it must hold the same on every rank
  model::Transforms constraints{};   // what `train` makes of the options' constraints
  bool preset_is_open = false;
  bool solve_is_open = false;  // a search may pick its own --solve
};

/// Outputs for rows of this rank's shard, by networks that did not train on them.
struct HeldOut {
  std::vector<std::int64_t> rows;
  std::vector<double> outputs;  // row-major
  model::DerivativeError derivatives{};

  void add(const std::vector<std::int64_t>& more_rows, const std::vector<double>& their_outputs) {
    rows.insert(rows.end(), more_rows.begin(), more_rows.end());
    outputs.insert(outputs.end(), their_outputs.begin(), their_outputs.end());
  }
};

/// The held-out error that a cost has bought, in nominal seconds.
struct Rung {
  double cost = 0;
  double error = 0;
};

/// What a search under --budget has learnt of error against cost.
struct Ladder {
  std::vector<Rung> rungs;
  std::optional<Rung> last{};  // the last networks together, if they were judged on the same rows
  std::vector<std::string> verdict{};
};

struct Result {
  model::Model model;
  Summary summary;
  std::vector<std::int64_t> validation_rows{};          // of this rank's shard, ascending
  std::optional<model::Evaluation> cross_validation{};  // the score of `held_out`
  std::optional<HeldOut> held_out{};                    // in the user's units
  std::vector<std::string> choices{};  // what a search settled on, a line for each kind of member
  double load_seconds = 0;             // that the caller took to read the data
  Ladder ladder{};
  std::vector<Snapshot> snapshots{};
  bool has_shown_epochs = false;  // to the observer
  Profile profile{};              // the mean rank's
};

/// Throws InputError, in the command line's names, for a value out of range, a list of the wrong
/// length or settings that contradict each other. Needs no data; `train` calls it too.
void check(const Options& options);

/// Collective. Every rank receives the same result.
Result train(const comm::Communicator& comm, const Job& given);

struct Settled {
  Options options;
  int pilots = 0;
  std::optional<std::int64_t> graded_inputs;  // that can have ramps
};

/// Collective. What `train` would choose, after its pilot runs, with memory to spare.
Settled settle_defaults(const comm::Communicator& comm, Job job);

}  // namespace bcdnet::solver
