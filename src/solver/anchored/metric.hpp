#pragma once

#include <optional>
#include <string>

#include "linalg/products.hpp"
#include "solver/anchored/low_rank_inverse.hpp"
#include "solver/problem.hpp"
#include "solver/state.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {

/// M = G + shift I, where G is a moving average of the Gram matrices of a layer's inputs or of its
/// shifts. It outlives many steps, so it is inverted once and applied as a product.
template <class T>
class Metric {
 public:
  /// A `rank` above 0 approximates the inverse, if that is cheaper.
  Metric(Index size, Index rank, linalg::Rounding rounding);

  /// M ← memory M + (1 - memory) fresh.
  void blend(const Hessian<T>& fresh, double memory);

  Index size() const { return gram_.rows(); }
  bool needs_inverse() const { return size() > 0 && !has_inverse_; }
  double shift() const { return shift_; }
  /// The whole of M.
  View<const T> matrix();
  /// The functions below call it if need be, so only the ranks that solve pay for it.
  void invert(Ledger& ledger);
  /// out = c M⁻¹.
  void solve_on_right(View<const T> c, View<T> out, Ledger& ledger);
  /// out = those rows of M⁻¹ c.
  void solve_on_left(View<const T> c, comm::Range rows, View<T> out, Ledger& ledger);

  void visit_state(StateVisitor& visitor, const std::string& name);

 private:
  linalg::Rounding rounding_;
  Matrix<T> gram_;
  double shift_ = 0;
  Matrix<T> matrix_, inverse_;
  linalg::PackedOperand<T> packed_inverse_;
  std::optional<LowRankInverse<T>> low_rank_;
  bool has_matrix_ = false;
  bool has_inverse_ = false;
  bool is_packed_ = false;
};

}  // namespace bcdnet::solver
