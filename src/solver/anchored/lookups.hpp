#pragma once

#include <span>
#include <vector>

#include "model/layers/network.hpp"
#include "solver/problem.hpp"
#include "solver/state.hpp"

namespace bcdnet::solver {

/// Updates the first layer's weights on the sparse inputs. Their metric is diagonal, so a step
/// needs only the inputs that its block holds, and every rank takes it for itself.
template <class T>
class Lookups {
 public:
  Lookups(const Problem& problem, Ledger& ledger, model::Network<T>& network);

  bool empty() const { return cross_.rows() == 0; }
  /// Adds the table to a first layer whose other weights are drawn, and keeps that layer's mean.
  void initialise(double deviation);

  /// Forgets the rows that were added.
  void begin();
  /// `shifts` carry their rows' `weights`.
  void add(std::span<const Index> rows, std::span<const T> weights, View<const T> shifts);
  /// Collective. Finds the direction ΔE_j = cov(δ, x_j) / G_j of each input that a rank has added.
  void aim();
  /// Steps along it, and Δb restores the mean.
  void advance(double pace);

  /// For a direction that outlives its step.
  void visit_state(StateVisitor& visitor);

 private:
  const Problem* problem_;
  Ledger* ledger_;
  model::Network<T>* network_;
  std::vector<double> metric_;  // G_j
  Matrix<T> cross_;             // Σ δ x_j, a row for each input
  /// Whether each input is in use, each input's Σ w x, and then Σ δ and Σ w.
  std::vector<T> sums_;
  std::vector<double> shift_sums_;  // the last two, until they are sent
  std::vector<Index> touched_;      // the inputs that have a row of the direction
  Matrix<T> direction_;
  double squared_move_ = 0;
};

}  // namespace bcdnet::solver
