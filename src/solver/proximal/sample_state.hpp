#pragma once

#include <functional>
#include <span>

#include "model/inference/input_reader.hpp"
#include "model/layers/network.hpp"
#include "solver/problem.hpp"
#include "solver/state.hpp"

namespace bcdnet::solver {

/// Some samples' variables. With layers counted from 0, layer l's penalty is ½ γ_l ‖r_l‖² for
///   r_l = slope (W_l a[l] + b_l + skips) + offset - a[l + 1] + u[l + 1].
/// The output layer has no u, and its a holds what the outputs are fitted to: the targets under
/// the squared loss, and otherwise the logits, which are then one more variable.
template <class T>
struct Samples {
  std::span<const Index> rows;
  std::span<const T> weights;
  model::Levels<T> a, u;
  model::Levels<T> scratch;  // for every level but the input
  Index offset = 0;          // of rows[0] within its tile

  Samples slice(Index begin, Index end) const {
    return {rows.subspan(begin, end - begin), weights.subspan(begin, end - begin),
            a.row_range(begin, end),          u.row_range(begin, end),
            scratch.row_range(begin, end),    begin};
  }
};

/// The variables that this rank keeps for each of its samples from one epoch to the next.
template <class T>
class SampleState {
 public:
  using Body = std::function<void(const Samples<T>&)>;
  enum class Input { unused, needed };

  SampleState(const Problem& problem, const model::Network<T>& network);

  /// Runs `local` on slices of each tile, on all threads, and then `gather` on the whole tile.
  void for_each_tile(Input input, const Body& local, const Body& gather = {}) const;

  /// Turns layer `layer`'s affine output into its residual.
  static void subtract_variables(int layer, const Samples<T>& samples, View<T> affine);
  /// Leaves r_layer in scratch[layer + 1], and returns it.
  View<T> residual(int layer, const Samples<T>& samples) const;

  /// Set while a layer's residual is known to be exactly zero on this rank, which saves the
  /// product that would show it again. Whatever changes the layer or its inputs must clear it.
  std::vector<bool> known_zero;

  void visit_state(StateVisitor& visitor);

 private:
  const Problem* problem_;
  const model::Network<T>* network_;
  model::InputReader<T> reader_;
  std::vector<T> weights_;
  model::LevelBuffers<T> a_, u_, tile_;
};

/// Σ_i weights[i] x_i · y_i over the rows.
template <class T>
double weighted_dot(std::span<const T> weights, ConstView<T> x, ConstView<T> y);

/// γ_layer, which for a loss other than the squared one includes 1 / logit step at the output.
double penalty_weight(const Problem& problem, int layer);

}  // namespace bcdnet::solver
