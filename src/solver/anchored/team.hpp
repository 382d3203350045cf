#pragma once

#include <vector>

#include "solver/statistics/owners.hpp"

namespace bcdnet::solver {

/// The ranks that share a layer's rows with this one, if any do. The traffic does not count their
/// messages, and their time is part of the solve.
class Team {
 public:
  /// Collective over all ranks.
  void form(const Owners& owners);

  bool shares(int layer) const { return layer == layer_; }

  /// Starts giving every member the matrix of one of them, who is named by rank among all ranks.
  template <class T>
  comm::Request spread(Matrix<T>& matrix, int from) const {
    const comm::Part all{0, matrix.rows() * matrix.cols(), member(from)};
    return comm_.spread_from_owners(buffer_of(matrix), std::span(&all, 1));
  }

  /// Gives every member the others' rows of the layer, in an array that is laid out as the
  /// parameters are.
  template <class T>
  void complete_rows(Matrix<T>& flat) const {
    comm_.spread_from_owners(buffer_of(flat), std::span(parts_)).wait();
  }

  double sum(double value) const { return comm_.allreduce(value); }

 private:
  static constexpr int kNoLayer = -1;

  int member(int rank) const;

  comm::Communicator comm_ = comm::Communicator::self();
  int layer_ = kNoLayer;
  std::vector<int> ranks_;         // ascending, as the members are numbered
  std::vector<comm::Part> parts_;  // by member
};

}  // namespace bcdnet::solver
