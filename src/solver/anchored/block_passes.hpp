#pragma once

#include <span>
#include <vector>

#include "model/layers/network.hpp"
#include "solver/anchored/backward_pass.hpp"
#include "solver/anchored/curvature.hpp"
#include "solver/anchored/inputs.hpp"
#include "solver/statistics/tally.hpp"

namespace bcdnet::solver {

/// The local half of an anchored step: forward and backward passes over this rank's rows of a
/// block, tile by tile.
template <class T>
class BlockPasses {
 public:
  BlockPasses(const Problem& problem, const Inputs<T>& inputs, Ramps<T>& ramps,
              const model::Network<T>& network);

  /// Takes a tile's rows, its last hidden layer, its samples' weights and its outputs' moves.
  using HeadSink =
      std::function<void(std::span<const Index>, View<const T>, std::span<const T>, View<const T>)>;

  /// What the samples add to once the head has its residuals.
  struct Sums {
    Tally<T>* tally;
    typename BackwardPass<T>::Sums hidden;
  };

  /// Anchor: the forward pass. Adds the outputs to `curvature` unless it is null. Given `sums`,
  /// it also shifts each tile at once, from the head as it is.
  void anchor(std::span<const Index> rows, Index step, double logit_step, Curvature<T>* curvature,
              const HeadSink& head, const Sums* sums = nullptr);

  /// Shift: δ = -∂loss/∂z for every layer, on the same rows once the head has moved.
  void shift(const Sums& sums);
  std::vector<double> take_unit_sums() { return backward_.take_unit_sums(); }

 private:
  Index tile_count() const;
  Tile<T> tile(Index index);
  void read_inputs(const Tile<T>& part) const;
  void forward_hidden(const Tile<T>& part) const;
  void move_outputs(const Tile<T>& part, View<T> y, T step) const;

  const Problem* problem_;
  const Inputs<T>* inputs_;
  Ramps<T>* ramps_;
  const model::Network<T>* network_;
  int top_;  // the last hidden level, which is also the index of the output layer
  std::span<const Index> rows_;
  Index step_ = 0;

  Index tile_rows_;
  model::LevelBuffers<T> input_, outputs_, kept_, slopes_, deltas_;
  Matrix<T> targets_;
  std::vector<T> weights_;
  BackwardPass<T> backward_;
};

}  // namespace bcdnet::solver
