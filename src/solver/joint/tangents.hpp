// The derivatives of a Pass's outputs by its inputs, and of those by the weights. Column j n + s of
// every matrix here belongs to input j and sample s, of n.
#pragma once

#include <span>
#include <vector>

#include "solver/joint/pass.hpp"

namespace bcdnet::solver::joint {

class Tangents {
 public:
  Tangents(const Shape& shape, Index most_samples);

  /// `pass` must keep its bends, and outlive the calls below. Returns a row for each output.
  View<double> forward(const Pass& pass);

  /// cross += Jᵀ top, where J is the Jacobian of those derivatives by the parameters.
  void add_cross(View<const double> top, std::span<double> cross);

  /// Writes J's rows for one output, each times its entry of `roots`, and leaves out those of zero.
  /// A row is a sum of two Kronecker terms, which differ with the input, so it is formed outright.
  template <class T>
  View<T> rows(Index output, std::span<const double> roots, View<T> room);

 private:
  /// Sets the shifts of every layer's tangent and pre-activation.
  void backward(View<const double> top);
  View<double> part(Matrix<double>& room) const { return room.view().left(columns_); }

  const Shape* shape_;
  const Pass* pass_ = nullptr;
  Index columns_ = 0;
  // By layer: the tangents of what it takes and of its pre-activations, and the two shifts.
  std::vector<Matrix<double>> inputs_, tangents_, tangent_shifts_, shifts_;
  Matrix<double> seed_, summed_;
};

}  // namespace bcdnet::solver::joint
