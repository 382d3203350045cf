#pragma once

#include <vector>

#include "model/layers/network.hpp"
#include "model/layers/regulariser.hpp"
#include "solver/anchored/metric.hpp"
#include "solver/statistics/exchange.hpp"
#include "solver/statistics/moments.hpp"

namespace bcdnet::solver {

/// Updates all hidden layers together from their summed cross terms.
template <class T>
class HiddenLayers {
 public:
  HiddenLayers(const Problem& problem, Ledger& ledger, model::Network<T>& network);

  /// `memory` is the weight that the earlier measurements keep.
  void adopt_inputs(int layer, const Moments<T>& inputs, double memory);
  void adopt_shifts(int layer, const Moments<T>& shifts, double memory);

  /// Collective. Finds each layer's direction: ΔW = S⁻¹ cov(δ, a) G⁻¹, and Δb restores the mean.
  /// Both are sums over samples of total weight `weight`; `cross_terms` is used up.
  void aim(T* cross_terms, std::span<const double> unit_sums, double weight);

  /// Steps this rank's rows along the directions, with Nesterov momentum, by `pace` times the
  /// radius.
  void advance(double pace);

  void drop_momentum();
  const SolveShares& shares() const { return shares_; }
  void visit_state(StateVisitor& visitor);

 private:
  View<T> my_rows(T* flat, int layer) const;
  bool is_two_sided(int layer) const { return problem_->recipe.is_two_sided(layer); }
  void invert_metrics();
  void centre(int layer, View<T> cross, View<const T> weights, double weight) const;
  View<const T> weigh_by_shifts(int layer, T* cross_terms, double weight);
  double aim_layer(int layer, View<const T> cross);
  void advance_layer(int layer, double pace);
  void sparsify(int layer, const model::Regulariser& r);

  const Problem* problem_;
  Ledger* ledger_;
  model::Network<T>* network_;
  int count_;
  SolveShares shares_;
  std::vector<Metric<T>> input_metrics_, shift_metrics_;  // G and S
  std::vector<std::vector<T>> input_means_;
  Matrix<T> weighed_;                  // S⁻¹ cov(δ, a) of the layer being aimed
  Matrix<T> direction_, velocity_;     // flat, like the parameters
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
