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

  bool empty() const { return inputs() == 0; }
  /// Adds the table to a first layer whose other weights are drawn, and keeps that layer's mean.
  void initialise(double deviation);

  /// The most numbers that `count` appends, and that the cross term takes.
  Index count_size() const { return 2 * inputs(); }
  Index most_cross_size() const { return empty() ? 0 : (inputs() + 1) * units(); }

  /// Appends whether `rows` hold each input, and each input's Σ w x.
  void count(std::span<const Index> rows, std::vector<double>& counts) const;
  /// Given the counts of all ranks, starts a cross term with a row for each input in use, which
  /// ends at `end`.
  void begin(std::span<const double> counts, T* end);
  Index cross_size() const { return cross_.rows * cross_.cols; }
  /// `shifts` carry their rows' weights.
  void add(std::span<const Index> rows, View<const T> shifts);
  /// From the cross term of all ranks, whose samples weigh `weight`: ΔE_j = cov(δ, x_j) / G_j.
  void aim(double weight);
  /// Steps along it, and Δb restores the mean.
  void advance(double pace);

  /// For a direction that outlives its step.
  void visit_state(StateVisitor& visitor);

 private:
  Index inputs() const { return std::ssize(row_of_); }
  Index units() const { return network_->layout().outputs(0); }
  /// In blocks it takes the cross term's place. On the whole set it outlives the next one.
  View<T> direction() { return kept_direction_.rows() > 0 ? kept_direction_.view() : cross_; }

  const Problem* problem_;
  Ledger* ledger_;
  model::Network<T>* network_;
  std::vector<double> metric_;  // G_j
  View<T> cross_{};             // Σ δ x_j for each input in use, and then Σ δ
  std::vector<Index> touched_;  // the inputs that have a row of it, and of the direction
  std::vector<Index> row_of_;   // by input
  std::vector<double> sums_;    // Σ w x_j, by row
  Matrix<T> kept_direction_;
  double squared_move_ = 0;
};

}  // namespace bcdnet::solver
