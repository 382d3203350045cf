// A small network on one tile of samples, in f64. Columns are samples here, as in docs/methods.md,
// so that every loop runs along them however narrow the layers are.
#pragma once

#include <span>
#include <vector>

#include "model/layers/network.hpp"

namespace bcdnet::solver::joint {

struct Shape {
  Shape(std::vector<Index> widths, std::vector<Activation> hidden_activations)
      : layout(std::move(widths)), activations(std::move(hidden_activations)) {}

  int head() const { return static_cast<int>(activations.size()); }
  Index inputs() const { return layout.inputs(0); }
  Index outputs() const { return layout.outputs(head()); }
  Index weights() const { return layout.size(); }

  model::Layout layout;
  std::vector<Activation> activations;
};

class Pass {
 public:
  Pass(const Shape& shape, Index most_samples, bool keeps_bends = false);

  /// Both arguments must outlive the calls below. The last row of `x` is ones. Returns the outputs.
  View<double> forward(std::span<const double> parameters, View<const double> x);

  /// cross += Jᵀ top, where J is the Jacobian of these outputs by the parameters.
  void add_cross(View<const double> top, std::span<double> cross);

  Index samples() const { return x_.cols; }
  /// What `layer` takes, above a row of ones.
  View<const double> input(int layer) const;
  View<const double> slopes(int layer) const { return slopes_[layer].view().left(samples()); }
  /// The activation's second derivatives.
  View<const double> bends(int layer) const { return bends_[layer].view().left(samples()); }
  /// With the biases as the last column.
  View<const double> layer(int layer) const { return shape_->layout.layer(parameters_, layer); }
  View<const double> weights(int l) const { return layer(l).left(shape_->layout.inputs(l)); }

 private:
  const Shape* shape_;
  const double* parameters_ = nullptr;
  View<const double> x_;
  std::vector<Matrix<double>> values_, slopes_, bends_, shifts_;  // by layer
};

}  // namespace bcdnet::solver::joint
