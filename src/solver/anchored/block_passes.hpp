#pragma once

#include <span>
#include <vector>

#include "model/network.hpp"
#include "solver/anchored/curvature.hpp"
#include "solver/anchored/inputs.hpp"
#include "solver/anchored/noise.hpp"
#include "solver/anchored/ramps.hpp"
#include "solver/statistics/moments.hpp"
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

  /// What the backward pass adds to.
  struct Sums {
    Tally<T>* tally;
    /// Per hidden layer Σ w δᵀ [a | 1], in the parameters' layout. Null to score only.
    T* cross_terms = nullptr;
    /// The hidden layers' inputs, from layer 1. They get a random --gram-samples of the block.
    std::span<Moments<T>> inputs{};
    /// The hidden layers' shifts, on the same samples.
    std::span<Moments<T>> shifts{};
  };

  /// Anchor: the forward pass. Adds the outputs to `curvature` unless it is null. Given `sums`,
  /// it also shifts each tile at once, from the head as it is.
  void anchor(std::span<const Index> rows, Index step, double logit_step, Curvature<T>* curvature,
              const HeadSink& head, const Sums* sums = nullptr);

  /// Shift: δ = -∂loss/∂z for every layer, on the same rows once the head has moved.
  void shift(const Sums& sums);
  /// Σ w a of every hidden level, one after another, from the last backward pass.
  std::vector<double> take_unit_sums();

 private:
  struct Tile {
    std::span<const Index> rows;
    model::Levels<T> a;
    model::Levels<T> delta;
    model::Levels<T> slopes;  // of the smooth activations

    Tile slice(Index begin, Index end) const {
      return {rows.subspan(begin, end - begin), a.row_range(begin, end),
              delta.row_range(begin, end), slopes.row_range(begin, end)};
    }
  };

  Index tile_count() const;
  Tile tile(Index index) const;
  RowKeys keys(Purpose purpose, int level, std::span<const Index> rows) const;
  void read_inputs(const Tile& part) const;
  void forward_hidden(const Tile& part) const;
  void move_outputs(const Tile& part, View<T> y, T step) const;
  void pack_backward(const Sums& sums);
  void shift_slice(const Tile& part, View<T> y, T logit_step, const Sums& sums);
  void add_tile(const Tile& whole, bool is_first, const Sums& sums);
  void shift_level(int level, const Tile& part);
  void add_cross_terms(const Tile& whole, linalg::Write write, T* cross_terms) const;
  void add_grams(const Tile& whole, const Sums& sums);
  void finish_cross_terms(T* cross_terms);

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
  std::vector<linalg::PackedOperand<T>> backward_;
  std::vector<ThreadSums<T>> shift_sums_, unit_sums_;  // by hidden layer
};

}  // namespace bcdnet::solver
