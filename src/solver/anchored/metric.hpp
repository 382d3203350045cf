#pragma once

#include <string>

#include "linalg/products.hpp"
#include "solver/problem.hpp"
#include "solver/state.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {

/// M = G + shift I, where G is a moving average of the Gram matrices of a layer's inputs or of its
/// shifts. It outlives many steps, so it is inverted once and applied as a product.
template <class T>
class Metric {
 public:
  Metric(Index size, linalg::Rounding rounding);

  /// M ← memory M + (1 - memory) fresh.
  void blend(const Hessian<T>& fresh, double memory);

  Index size() const { return gram_.rows(); }
  bool needs_inverse() const { return size() > 0 && !has_inverse_; }
  double shift() const { return shift_; }
  /// The whole of M.
  View<const T> matrix();
  /// The whole of M⁻¹. Only the ranks that ask for it pay for it.
  View<const T> inverse(Ledger& ledger);
  /// out = rows M⁻¹.
  void apply_inverse(View<const T> rows, View<T> out, Ledger& ledger);

  void visit_state(StateVisitor& visitor, const std::string& name);

 private:
  linalg::Rounding rounding_;
  Matrix<T> gram_;
  double shift_ = 0;
  Matrix<T> matrix_, inverse_;
  linalg::PackedOperand<T> packed_inverse_;
  bool has_matrix_ = false;
  bool has_inverse_ = false;
  bool is_packed_ = false;
};

}  // namespace bcdnet::solver
