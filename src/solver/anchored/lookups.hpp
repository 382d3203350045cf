#pragma once

#include <span>
#include <vector>

#include "comm/deliver.hpp"
#include "model/layers/network.hpp"
#include "solver/problem.hpp"
#include "solver/state.hpp"
#include "solver/statistics/owners.hpp"

namespace bcdnet::solver {

/// Updates the first layer's weights on the sparse inputs: a table with a row for each. Their
/// metric is diagonal, so each row has one owner. In a step a rank borrows the rows that its own
/// samples touch, and sends their owners its part of the cross term.
template <class T>
class Lookups {
 public:
  Lookups(const Problem& problem, Ledger& ledger, const Owners& owners, model::Network<T>& network);

  bool empty() const { return inputs() == 0; }
  /// Adds the table to a first layer whose other weights are drawn, and keeps that layer's mean.
  void initialise(double deviation);

  /// Collective. Brings the table up to date for the samples `rows`, and starts their cross term.
  void fetch(std::span<const Index> rows);
  /// `shifts` carry their rows' weights.
  void add(std::span<const Index> rows, View<const T> shifts);
  /// Collective. ΔE_j = cov(δ, x_j) / G_j. All ranks' samples weigh `weight`, and have these sums
  /// of their shifts.
  void aim(std::span<const double> shift_sums, double weight);
  /// Steps this rank's rows along it, and Δb restores the mean.
  void advance(double pace);

  /// Collective. For a direction that outlives its step.
  void visit_state(StateVisitor& visitor);

 private:
  static constexpr Index kUntouched = -1;

  Index inputs() const { return std::ssize(row_of_); }
  Index units() const { return network_->layout().outputs(0); }
  comm::Range own_rows() const { return owners_->table_rows(problem_->comm.rank()); }
  void ask_for_rows(std::span<const Index> rows);
  void borrow_rows();
  void begin_cross_term(std::span<const Index> rows);
  void return_cross_term();
  /// Collective. Returns the squared move.
  double sum_moves(double own_squared_move);
  /// In blocks it takes the cross term's place. On the whole set it outlives the next one.
  View<T> direction() { return kept_direction_.rows() > 0 ? kept_direction_.view() : cross_; }

  const Problem* problem_;
  Ledger* ledger_;
  const Owners* owners_;
  model::Network<T>* network_;
  std::vector<double> metric_;  // G_j

  comm::ByRank<Index> borrowed_, lent_;  // inputs
  std::vector<Index> touched_;           // those of this rank's own that any rank's samples hold
  std::vector<Index> row_of_;            // by input: its row of the cross term
  /// Σ δ x_j and then Σ w x_j, for `touched_` and then for `borrowed_`.
  View<T> cross_{};
  std::vector<T> cross_storage_, borrowed_rows_, lent_rows_;

  std::vector<Index> aimed_;  // the inputs that have a row of the direction
  Matrix<T> kept_direction_;
  std::vector<double> mean_direction_;  // Σ_j mean(x_j) ΔE_j
  double squared_move_ = 0;
};

}  // namespace bcdnet::solver
