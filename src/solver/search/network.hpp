#pragma once

#include <string>
#include <string_view>

#include "solver/train.hpp"

namespace bcdnet::solver {

/// What came of one candidate on one fold.
struct TriedNetwork {
  enum class Fate : std::int32_t { unbegun, trained, interrupted, diverged, refused };

  Fate fate = Fate::unbegun;
  std::string failure{};  // the cause of the last two
  model::Model model{};
  Summary summary{};  // its history and counts, and the times of its group's root
  std::vector<Snapshot> snapshots{};
  double trained_loss = 0;  // under --budget: of the model, on some of the rows that trained it
  double held_out_loss = 0;
  /// For this rank's rows of the fold, row-major. They are not packed.
  std::vector<double> outputs{};

  bool has_model() const { return fate == Fate::trained || fate == Fate::interrupted; }
};

/// For the other groups of ranks, and for the store.
std::string pack(TriedNetwork& network);
TriedNetwork unpack(std::string_view bytes);

}  // namespace bcdnet::solver
