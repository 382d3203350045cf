#pragma once

#include "model/layers/network.hpp"
#include "solver/problem.hpp"
#include "solver/statistics/moments.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {

/// Fits the output layer, weights and bias together, to the outputs' moves t. With τ the mean
/// eigenvalue of cov(a), it minimises
///   ½ mean ‖ΔW a + Δb - t‖² + ½ τ prox ‖ΔW‖² + ½ τ ridge ‖W + ΔW‖² + step r(W + ΔW).
template <class T>
class Head {
 public:
  Head(const Problem& problem, Ledger& ledger);

  /// Local. `gram` has cov(a). The moves were made with `logit_step`, and `share` of them is
  /// fitted.
  void fit(const Moments<T>& gram, const Moments<T>& moments, double prox, double logit_step,
           double share, View<T> layer);

  /// Says that the next fit has the Gram matrix of the last, whose factor may serve.
  void keep_factor() { solver_.keep_factor(); }

 private:
  double ridge_;
  model::Regulariser regulariser_;
  Ledger* ledger_;
  WeightSolver<T> solver_;
  Matrix<T> gradient_, before_;
};

}  // namespace bcdnet::solver
