#pragma once

#include <vector>

#include "model/network.hpp"
#include "model/regulariser.hpp"
#include "solver/anchored/metric.hpp"
#include "solver/exchange.hpp"

namespace bcdnet::solver {

/// Updates all hidden layers together from their summed cross terms.
template <class T>
class HiddenLayers {
 public:
  HiddenLayers(const Problem& problem, Ledger& ledger, model::Network<T>& network);

  void adopt_metric(int layer, const Moments<T>& inputs);

  /// Collective. Finds each layer's direction: ΔW = cov(δ, a) M⁻¹, and Δb restores the mean.
  /// Both are sums over samples of total weight `weight`; `cross_terms` is used up.
  void aim(T* cross_terms, std::span<const double> unit_sums, double weight);

  /// Collective. Steps along the directions, with Nesterov momentum, by `pace` times the radius.
  void advance(double pace);

  void drop_momentum();
  void visit_state(StateVisitor& visitor);

 private:
  View<T> my_rows(T* flat, int layer) const;
  double aim_layer(int layer, View<T> cross, double weight);
  void advance_layer(int layer, double pace);
  void sparsify(int layer, const model::Regulariser& r);

  const Problem* problem_;
  Ledger* ledger_;
  model::Network<T>* network_;
  int count_;
  SolveShares shares_;
  std::vector<Metric<T>> metrics_;
  Matrix<T> direction_, velocity_;     // flat, like the parameters
  std::vector<double> squared_moves_;  // per layer: a direction's squared length in its metric
};

/// How wide an activation's linear range is, against that of the hard tanh.
inline double linear_range(Activation activation) {
  return activation == Activation::hard_sigmoid ? 2 : 1;
}

}  // namespace bcdnet::solver
