// The directions among the targets that the network's outputs stand for. A head on h units can move
// in only h directions and its bias, so any number of targets need only h + 1 principal ones.
#pragma once

#include "solver/problem.hpp"

namespace bcdnet::solver::joint {

class OutputBasis {
 public:
  explicit OutputBasis(const Problem& problem);

  /// Collective.
  void find();

  /// `outputs` has a column for each sample, and `targets` a row.
  void project(View<const double> targets, View<double> outputs) const;
  void expand(View<const double> outputs, View<double> targets) const;
  /// If the outputs mix the targets, gives a sample's missing ones the values that go with the
  /// rest.
  void complete(std::span<double> targets) const;
  bool involves(Index output, Index target) const { return rows_[output][target] != 0; }

 private:
  const Problem* problem_;
  Matrix<double> rows_;  // orthonormal
  double gain_;          // keeps the outputs' mean square near 1
};

}  // namespace bcdnet::solver::joint
