// The exact Gram matrix JᵀJ of all weights, without forming J. Block (l, m) is the sum over samples
// of (D_lᵀ D_m) ⊗ (a_l a_mᵀ), with D the outputs' derivatives by a layer's pre-activations: one
// product of "pairs of units" by "pairs of inputs", whatever the number of outputs.
#pragma once

#include <span>
#include <vector>

#include "solver/joint/pass.hpp"

namespace bcdnet::solver::joint {

/// Lists each distinct entry of JᵀJ once. Within a layer both factors are symmetric, so that only a
/// quarter of its block is computed and sent; the head's block is the same pattern for each output.
class GramLayout {
 public:
  struct Pair {
    int first;
    int second;
  };
  struct Block {
    int first_layer;
    int second_layer;
    std::vector<Pair> units;   // its rows
    std::vector<Pair> inputs;  // its columns
    Index offset;

    template <class T>
    View<T> within(T* entries) const {
      return {entries + offset, std::ssize(units), std::ssize(inputs), std::ssize(inputs)};
    }
  };

  explicit GramLayout(const Shape& shape);

  const std::vector<Block>& blocks() const { return blocks_; }
  Index size() const { return size_; }

  /// Writes the upper triangle of JᵀJ.
  template <class From, class To>
  void unpack(const From* entries, View<To> upper) const;

 private:
  const Shape* shape_;
  std::vector<Block> blocks_;
  Index size_ = 0;
};

/// A wide layer has millions of pairs of inputs, so their products are formed in pieces.
inline constexpr Index kPairsAtOnce = 1 << 13;

/// Sums the entries of a GramLayout in the precision T, a tile at a time.
template <class T>
class GramSummer {
 public:
  GramSummer(const Shape& shape, const GramLayout& layout, Index most_samples);

  /// J's row for output k of sample s counts roots[k][s]² times.
  void add(const Pass& pass, View<const double> roots, T* entries);

 private:
  void differentiate(const Pass& pass, View<const double> roots);
  View<const T> pair_inputs(const GramLayout::Block& block, Index first_pair, Index samples);
  View<const T> pair_units(const GramLayout::Block& block, Index samples);

  const Shape* shape_;
  const GramLayout* layout_;
  Index stride_;
  std::vector<Matrix<T>> inputs_;       // by layer
  std::vector<Matrix<T>> derivatives_;  // by hidden layer: a row per unit, of each output's samples
  Matrix<T> roots_, weights_, slopes_, input_pairs_, unit_pairs_;
};

}  // namespace bcdnet::solver::joint
