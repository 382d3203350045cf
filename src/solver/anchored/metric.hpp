#pragma once

#include <optional>
#include <string>
#include <vector>

#include "linalg/products.hpp"
#include "solver/anchored/low_rank_inverse.hpp"
#include "solver/problem.hpp"
#include "solver/state.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {

/// M = G + shift I, where G is a moving average of the Gram matrices of a layer's inputs or of its
/// shifts. One rank keeps G and factors M. The layer's owners apply M⁻¹, and the other ranks hold
/// nothing.
template <class T>
class Metric {
 public:
  struct Use {
    Index size = 0;
    Index rank = 0;  // above 0, it approximates the inverse, if that is cheaper
    int keeper = 0;
    /// The right-hand sides that this rank solves for with one factor.
    Index solves = 0;
    bool needs_matrix = false;
  };

  Metric(const Problem& problem, const Use& use);

  static bool is_low_rank(Index size, Index rank) { return rank > 0 && 2 * rank < size; }

  Index size() const { return use_.size; }
  int keeper() const { return use_.keeper; }
  bool is_kept_here() const { return gram_.rows() > 0; }

  /// On the keeper: M ← memory M + (1 - memory) fresh.
  void blend(const Hessian<T>& fresh, double memory);
  /// On every rank: the keeper has changed M.
  void outdate();
  /// Whether that has happened since the last call.
  bool take_outdated() { return std::exchange(is_outdated_, false); }
  /// On the keeper. Unless it `shares` the factor, it also does what the first solve would.
  void factor(bool shares, Ledger& ledger);
  /// What the layer's other owners need from the keeper after that.
  std::vector<Matrix<T>*> shared();

  /// Of the samples behind it. It goes along with the factor.
  std::span<T> mean() { return notes_.values().first(size()); }
  double shift() const { return notes_[0][size()]; }
  /// The whole of M, if its use needs it.
  View<const T> matrix() const { return matrix_.view(); }
  /// out = c M⁻¹.
  void solve_on_right(View<const T> c, View<T> out);
  /// out = those rows of M⁻¹ c. The rows must be the same in every call.
  void solve_on_left(View<const T> c, comm::Range rows, View<T> out);

  /// Collective.
  void visit_state(StateVisitor& visitor, const std::string& name, bool with_mean);

 private:
  /// A product is faster than two triangular solves, but the inverse costs three factors.
  bool repays_inverse() const { return use_.solves >= 4 * size(); }
  void invert();

  const Problem* problem_;
  Use use_;
  Matrix<T> gram_;
  double shift_ = 0;
  Matrix<T> notes_;  // the mean, and the shift
  Matrix<T> matrix_;
  Matrix<T> factor_;  // or the inverse, once it is inverted
  Matrix<T> rows_of_inverse_;
  linalg::PackedOperand<T> packed_inverse_;
  std::optional<LowRankInverse<T>> low_rank_;
  bool is_outdated_ = false;
  bool is_inverted_ = false;
  bool is_packed_ = false;
};

}  // namespace bcdnet::solver
