// A network written the slow, plain way, with samples as columns like the paper.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <functional>
#include <vector>

#include "solver/problems.hpp"

namespace bcdnet::solver {

using Dense = Eigen::MatrixXd;

struct DenseNetwork {
  /// Draws the weights as the solver does; `deviations` has one entry per layer.
  DenseNetwork(const data::Shard& whole, Options settings, const std::vector<double>& deviations);

  int top() const { return static_cast<int>(w.size()) - 1; }
  Activation activation(int layer) const;
  /// Layer `layer` before its projection, given the levels below it.
  Dense affine(int layer, const std::vector<Dense>& a) const;
  Dense project(int layer, const Dense& z) const;
  std::vector<Dense> forward(const Dense& input) const;
  double ridge_penalty() const;
  /// `like`, with this network's parameters.
  model::Model as_model(model::Model like) const;

  Options options;
  Dense x, y;  // y is one-hot
  std::vector<Dense> w, b;
};

/// By central differences, which are exact for a quadratic `f` of the entries of `x`.
Dense numerical_gradient(const std::function<double()>& f, Dense& x, double h);

}  // namespace bcdnet::solver
