#pragma once

#include <functional>
#include <span>
#include <vector>

#include "data/sparse_rows.hpp"
#include "linalg/matrix.hpp"
#include "linalg/products.hpp"
#include "model/layers/activation.hpp"
#include "model/model.hpp"

namespace bcdnet::model {

/// Places the layers one after another in a flat array, each as the rows of [W | b]. Parameters,
/// cross terms and velocities share this layout, so any run of rows is one message.
class Layout {
 public:
  explicit Layout(std::vector<Index> widths);

  int layers() const { return static_cast<int>(widths_.size()) - 1; }
  Index inputs(int layer) const { return widths_[layer]; }
  Index outputs(int layer) const { return widths_[layer + 1]; }
  /// Where `layer` starts; one past the last layer gives the total size.
  Index offset(int layer) const { return offsets_[layer]; }
  Index size() const { return offsets_.back(); }

  template <class T>
  View<T> layer(T* flat, int layer) const {
    return {flat + offset(layer), outputs(layer), inputs(layer) + 1, inputs(layer) + 1};
  }

 private:
  std::vector<Index> widths_;
  std::vector<Index> offsets_;
};

/// Some samples' values at every level: 0 is the input, level l + 1 is the output of layer l.
template <class T>
class Levels : public std::vector<View<T>> {
 public:
  using std::vector<View<T>>::vector;

  Levels row_range(Index begin, Index end) const {
    Levels rows = *this;
    for (View<T>& level : rows) level = level.data ? level.row_range(begin, end) : level;
    return rows;
  }
};

/// Storage for Levels.
template <class T>
class LevelBuffers {
 public:
  LevelBuffers() = default;
  /// Holds the levels [first, last); the others are null.
  LevelBuffers(const Architecture& architecture, Index rows, int first, int last)
      : levels_(architecture.widths.size()) {
    for (int level = first; level < last; ++level) {
      levels_[level] = storage_.emplace_back(rows, architecture.widths[level]).view();
    }
  }

  const Levels<T>& levels() const { return levels_; }
  View<T> operator[](int level) const { return levels_[level]; }

 private:
  std::vector<Matrix<T>> storage_;
  Levels<T> levels_;
};

inline constexpr Index kLeastSliceRows = 4;

/// Cuts [0, rows), at multiples of `grain`, into slices that stay in a core's cache, and spreads
/// them over the threads.
void for_each_slice(Index rows, const std::function<void(Index, Index)>& body,
                    Index grain = kLeastSliceRows);

/// A network's parameters in working precision, and its forward pass.
template <class T>
class Network {
 public:
  /// The first layer has weights for `ramps` more inputs, whose product is left to the caller.
  /// Its weights for sparse inputs are a table of `table_rows` rows, which follows the layers.
  explicit Network(Architecture architecture, linalg::Rounding rounding = linalg::Rounding::none,
                   Index ramps = 0, Index table_rows = 0);

  const Architecture& architecture() const { return architecture_; }
  const Layout& layout() const { return layout_; }
  int output_layer() const { return architecture_.hidden_layers(); }
  bool is_smooth(int layer) const;
  /// The identity for the output layer, and for a smooth activation.
  ClampedAffine<T> activation(int layer) const;

  std::span<T> parameters() { return parameters_.view().row(0); }
  std::span<const T> parameters() const { return parameters_.view().row(0); }
  /// The parameters as one row, for messages.
  Matrix<T>& flat() { return parameters_; }
  View<T> layer(int layer) { return layout_.layer(parameters_[0], layer); }
  View<const T> layer(int layer) const { return layout_.layer(parameters_[0], layer); }
  View<const T> weights(int l) const { return layer(l).left(layout_.inputs(l)); }
  /// A row for each input of the model, and a column for each unit of the first layer.
  View<T> table() { return table_in(parameters()); }
  View<const T> table() const { return table_in(parameters()); }
  template <class Number>
  View<Number> table_in(std::span<Number> flat) const {
    const Index units = layout_.outputs(0);
    return {flat.data() + layout_.size(), (std::ssize(flat) - layout_.size()) / units, units,
            units};
  }

  /// Must follow any change to the layers [first, last).
  void repack(int first, int last);

  /// out = slope (W a[layer] + b + skipped levels) + offset: the layer before its projection.
  void affine(int layer, const Levels<T>& a, View<T> out) const;
  /// Adds what the sparse inputs of these rows give to the first layer's `affine`.
  void look_up(const data::SparseRows& x, std::span<const Index> rows, View<T> out) const;
  /// Sets a[layer + 1] from the levels below it.
  void forward(int layer, const Levels<T>& a) const;
  /// Completes the activation. A smooth one also writes its slopes, if there is room for them.
  void project(int layer, View<T> values, View<T> slopes = {}) const;

 private:
  Architecture architecture_;
  Layout layout_;
  linalg::Rounding rounding_;
  Matrix<T> parameters_;
  std::vector<linalg::PackedOperand<T>> packed_;
  std::vector<std::vector<T>> biases_;
};

}  // namespace bcdnet::model
