#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "solver/anchored/lookups.hpp"
#include "solver/anchored/ramps.hpp"
#include "solver/anchored/shift_sampler.hpp"
#include "solver/statistics/moments.hpp"
#include "solver/statistics/thread_sums.hpp"

namespace bcdnet::solver {

/// Carries the head's residuals back as shifts δ, and sums what the hidden layers need of them.
/// Use: begin; for each tile, weigh its slices and add it; finish.
template <class T>
class BackwardPass {
 public:
  BackwardPass(const Problem& problem, Ramps<T>& ramps, const model::Network<T>& network);

  struct Sums {
    /// Per hidden layer Σ w δᵀ [a | 1], in the parameters' layout. Null to skip the pass.
    T* cross_terms = nullptr;
    /// Takes the cross term of the sparse inputs, if there are any.
    Lookups<T>* lookups = nullptr;
    /// The hidden layers' inputs, from layer 1. They get a random --gram-samples of the block.
    std::span<Moments<T>> inputs{};
    /// The hidden layers' shifts, on the same samples.
    std::span<Moments<T>> shifts{};
    /// Called for each layer, from the last, as soon as all of its sums are complete.
    std::function<void(int layer)> on_layer{};
  };

  void begin(const Sums& sums);
  /// Safe on all threads. The last δ holds the outputs' moves, which are `logit_step` too long.
  void weigh_slice(const Tile<T>& part, T logit_step);
  void add_tile(const Tile<T>& whole, bool is_last);
  void finish();

  /// Σ w a of the hidden levels, one after another, from the last pass.
  std::vector<double> take_unit_sums();

 private:
  void shift_level(int level, const Tile<T>& part);
  Tile<T> sample_of(const Tile<T>& whole);
  void add_cross_term(int layer, const Tile<T>& shifted, linalg::Write write);
  void add_grams(int layer, const Tile<T>& whole, const Tile<T>& shifted);
  void finish_layer(int layer);
  void draw_for_grams(const Tile<T>& tile, std::vector<T>& weights) const;
  std::span<T> weighed_by_shifts(std::span<T> weights, View<const T> shifts, int power);

  const Problem* problem_;
  Ramps<T>* ramps_;
  const model::Network<T>* network_;
  int top_;
  Sums sums_;
  bool has_cross_terms_ = false;
  std::optional<ShiftSampler<T>> sampler_;
  std::vector<T> input_weights_, shift_weights_,
      weighed_;  // of a tile's rows, in the Gram matrices
  std::vector<linalg::PackedOperand<T>> weights_;
  // By hidden layer. A thread adds row after row to them, which a float would soon stop counting.
  std::vector<ThreadSums<double>> shift_sums_, unit_sums_;
};

}  // namespace bcdnet::solver
