#pragma once

#include <vector>

#include "solver/proximal/block.hpp"
#include "solver/proximal/sample_state.hpp"
#include "solver/statistics/thread_sums.hpp"

namespace bcdnet::solver {

/// The a and u steps of Algorithm 1 for one hidden level. They are local to each sample.
template <class T>
class ActivationStep {
 public:
  /// Prepares the Hessian that all samples share, from the current weights.
  ActivationStep(const Problem& problem, Ledger& ledger, const model::Network<T>& network,
                 SampleState<T>& state, int level, Block block);

  /// Safe on all threads. Leaves the residual of the layer below the level in scratch[level].
  void update(const Samples<T>& samples);

  /// Call it after the last update. Sets penalties[l] = Σ w ‖r_l‖² for each layer that reads the
  /// level.
  BlockOutcome finish(std::span<double> penalties);

 private:
  enum Sum { kSlope, kCurvature, kSquaredStep, kMoved, kResidualLeft, kPenalties };

  /// A layer that reads the level. Its residual changes by d Jᵀ when the level changes by d.
  struct Reader {
    int layer;
    T gamma;
    T slope;
    bool by_weights;  // J = slope W, plus slope I if a skip runs alongside; otherwise J = slope I
  };

  void prepare_jacobian();
  void prepare_hessian(Ledger& ledger);
  void set_gradient(const Samples<T>& samples, View<const T> own_affine, View<T> gradient) const;
  void set_move(View<const T> a, View<const T> gradient, View<T> move) const;
  void relax(const Samples<T>& samples, View<const T> gradient, View<const T> move);
  void minimise_u(const Samples<T>& samples, View<const T> own_affine);

  const Problem* problem_;
  const model::Network<T>* network_;
  SampleState<T>* state_;
  int level_;
  Block block_;
  std::vector<Reader> readers_;
  // Every residual that the level is part of is zero, and so is its gradient.
  bool at_rest_ = false;
  Matrix<T> jacobian_, hessian_;  // the Hessian, or for --activation-solve project its inverse
  linalg::PackedOperand<T> pull_back_, push_forward_, packed_inverse_;
  Matrix<T> gradient_, move_, pushed_;
  ThreadSums<double> sums_;
};

}  // namespace bcdnet::solver
