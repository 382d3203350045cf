#pragma once

#include <vector>

#include "model/layers/network.hpp"
#include "model/layers/regulariser.hpp"
#include "solver/anchored/layer_metrics.hpp"
#include "solver/anchored/owned_copy.hpp"

namespace bcdnet::solver {

/// Updates all hidden layers together from their summed cross terms. Each rank does so for the
/// rows that it owns.
template <class T>
class HiddenLayers {
 public:
  HiddenLayers(const Problem& problem, Ledger& ledger, const Owners& owners,
               model::Network<T>& network);

  /// Collective.
  void start() { team_.form(*owners_); }
  LayerMetrics<T>& metrics() { return metrics_; }

  /// Collective. Finds each layer's direction: ΔW = S⁻¹ cov(δ, a) G⁻¹, and Δb restores the mean.
  /// `cross_terms` are sums over samples of total weight `weight`, and are used up. `means` are
  /// those samples', by level. The metrics must have been factored.
  void aim(Matrix<T>& cross_terms, std::span<const std::vector<T>> means, double weight);

  /// Collective. Steps along the directions, with Nesterov momentum, by `pace` times the radius.
  void advance(double pace);

  void drop_momentum() { velocity_.clear(); }
  void visit_state(StateVisitor& visitor);

 private:
  View<T> my_rows(T* flat, int layer) const;
  void centre(int layer, View<T> cross, double weight);
  View<const T> weigh_by_shifts(int layer, Matrix<T>& cross_terms);
  double aim_layer(int layer, View<const T> cross);
  void advance_layer(int layer, double pace);
  void sparsify(int layer, const model::Regulariser& r);

  const Problem* problem_;
  Ledger* ledger_;
  const Owners* owners_;
  model::Network<T>* network_;
  int count_;
  Team team_;
  LayerMetrics<T> metrics_;
  Matrix<T> weighed_;  // S⁻¹ cov(δ, a) of the layer being aimed
  OwnedCopy<T> direction_, velocity_;
  std::vector<double> squared_moves_;  // per layer: a direction's squared length in its metric
  bool decays_biases_;
};

/// How wide an activation's linear range is, against that of the hard tanh.
inline double linear_range(Activation activation) {
  return activation == Activation::hard_sigmoid ? 2 : 1;
}

/// The factor at which a direction moves a layer's pre-activations by `pace` times its radius.
template <class T>
double step_length(const Problem& problem, int layer, double pace, double squared_move);

}  // namespace bcdnet::solver
