#pragma once

#include <string>
#include <vector>

#include "linalg/products.hpp"
#include "solver/moments.hpp"
#include "solver/problem.hpp"
#include "solver/state.hpp"

namespace bcdnet::solver {

/// M = cov(a) + damping τ I for a hidden layer's input a: how far a change of weights moves the
/// pre-activations. It outlives many steps, so it is inverted once and applied as a product.
template <class T>
class Metric {
 public:
  Metric(Index inputs, linalg::Rounding rounding);

  /// `damping` is in mean eigenvalues of the covariance.
  void adopt(const Moments<T>& moments, double damping);

  /// Unlike the covariance, it is cheap enough to be replaced at every step.
  std::span<T> mean() { return mean_; }
  double shift() const { return shift_; }
  /// The whole of M.
  View<const T> matrix();
  /// out = rows M⁻¹. Only the ranks that call this pay for the inverse.
  void apply_inverse(View<const T> rows, View<T> out, Ledger& ledger);

  void visit_state(StateVisitor& visitor, const std::string& name);

 private:
  linalg::Rounding rounding_;
  Matrix<T> covariance_;
  std::vector<T> mean_;
  double shift_ = 0;
  Matrix<T> matrix_, inverse_;
  linalg::PackedOperand<T> packed_inverse_;
  bool has_matrix_ = false;
  bool has_inverse_ = false;
};

}  // namespace bcdnet::solver
