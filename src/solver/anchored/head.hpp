#pragma once

#include "model/network.hpp"
#include "solver/statistics/exchange.hpp"
#include "solver/statistics/moments.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {

/// Fits the output layer, weights and bias together, to the outputs' moves t. With τ the mean
/// eigenvalue of cov(a), it minimises
///   ½ mean ‖ΔW a + Δb - t‖² + ½ τ prox ‖ΔW‖² + ½ τ ridge ‖W + ΔW‖² + step r(W + ΔW).
template <class T>
class Head {
 public:
  Head(const Problem& problem, Ledger& ledger, model::Network<T>& network);

  Moments<T>& moments() { return moments_; }
  /// Collective. Solves from the summed moments, and gives every rank the result. The moves were
  /// made with `logit_step`, and `share` of them is fitted.
  void fit(double prox, double logit_step, double share);

 private:
  void solve(double prox, double logit_step, double share);

  const Problem* problem_;
  Ledger* ledger_;
  model::Network<T>* network_;
  int layer_;
  Moments<T> moments_;
  SolveShares shares_;
  WeightSolver<T> solver_;
  Matrix<T> gradient_, before_;
};

}  // namespace bcdnet::solver
