// The default network against ridge and lasso, on held-out folds. All of it runs on one rank.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/model.hpp"
#include "solver/setup/training_set.hpp"

namespace bcdnet::solver {

struct LinearWinner {
  model::Model model;
  std::string description;
  /// For every row that a fold held out, and NaN for the others. Each fold's are those of the
  /// candidate that the other folds chose, so that the choice does not flatter them.
  std::vector<double> held_out_outputs;
};

/// `whole` holds all the rows, and there is a network for each fold. `options` are filled in.
/// Empty if the network wins.
std::optional<LinearWinner> find_linear_winner(const data::Shard& whole, const Options& options,
                                               const std::vector<Fold>& folds,
                                               const std::vector<model::Model>& networks);

}  // namespace bcdnet::solver
