#pragma once

#include <memory>
#include <optional>

#include "bcdnet/errors.hpp"
#include "bcdnet/summary.hpp"
#include "model/model.hpp"
#include "solver/problem.hpp"
#include "solver/snapshot.hpp"
#include "solver/state.hpp"

namespace bcdnet::solver {

/// Thrown on every rank.
struct Diverged : Error {
  using Error::Error;
};

/// One method, as the training loop sees it. Constructing one only allocates, so that a rank that
/// runs out of memory can tell the others.
class Trainer {
 public:
  virtual ~Trainer() = default;

  virtual Index steps_per_epoch() const = 0;
  /// Collective. Sets up the state before step 0.
  virtual void start() = 0;
  /// Collective. Steps count from 0 over the whole run.
  virtual void step(Index k) = 0;
  /// Collective. Fills in what the method knows of the epoch that has just ended.
  virtual void end_epoch(EpochRecord& record) = 0;
  /// Is shown the same record once the ranks have agreed on its objective.
  virtual void judge_epoch(const EpochRecord& /*record*/) {}
  /// Collective.
  virtual model::Model model() const = 0;
  /// Collective, and ends the run. If the method has kept an epoch whose objective is below
  /// `objective`, goes back to it and returns its number.
  virtual std::optional<int> fall_back(double /*objective*/) { return std::nullopt; }
  /// Ends the run.
  virtual std::vector<Snapshot> take_snapshots() { return {}; }
  /// How often the loss has run away and been brought back.
  virtual int recoveries() const { return 0; }

  /// Collective. Shows all that later steps depend on, and is ready to go on if it was changed.
  virtual void visit_state(StateVisitor& visitor) = 0;
};

/// Collective. That of the recipe's method.
std::unique_ptr<Trainer> make_trainer(const Problem& problem, Ledger& ledger);

std::unique_ptr<Trainer> make_anchored(const Problem& problem, Ledger& ledger);
std::unique_ptr<Trainer> make_proximal(const Problem& problem, Ledger& ledger);
std::unique_ptr<Trainer> make_linear(const Problem& problem, Ledger& ledger);
std::unique_ptr<Trainer> make_joint(const Problem& problem, Ledger& ledger);

}  // namespace bcdnet::solver
