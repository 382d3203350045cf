// The pattern that both methods share: sum statistics over the ranks, solve, publish the result.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "comm/communicator.hpp"
#include "comm/sharding.hpp"
#include "model/layers/network.hpp"
#include "solver/problem.hpp"
#include "solver/statistics/moments.hpp"

namespace bcdnet::solver {

/// Sums any mix of statistics in one allreduce.
template <class T>
class Exchange {
 public:
  struct Statistics {
    bool cross_terms = false;  // whether cross_terms() travels too
    Index front = 0;           // and so many numbers before them
    std::vector<Moments<T>*> moments{};
    std::span<double> scalars{};  // travel in the precision T
  };

  /// `capacity` bounds the moments and scalars of one message, and `most_front` its front.
  Exchange(comm::Communicator comm, Ledger& ledger, Index cross_term_size, Index capacity,
           Index most_front = 0);

  /// Within the message, so that the largest statistics are summed where they accumulate.
  T* cross_terms() { return buffer_[0] + most_front_; }
  void sum(const Statistics& statistics);

 private:
  static constexpr Index kLedgerEntries = 2;  // they ride along to save collectives of their own

  comm::Communicator comm_;
  Ledger* ledger_;
  Index most_front_, cross_term_size_;
  Matrix<T> buffer_;
};

/// Under Solve::root. Neighbouring layers share a root only if the ranks are too few.
inline int root_of_layer(int layer, int layers, int ranks) {
  return layer * std::min(ranks, layers) / layers;
}

/// Says which rank solves for which rows of the layers [first, last). The rows of a layer are
/// independent given its statistics, so the result does not depend on who solves them.
class SolveShares {
 public:
  SolveShares(comm::Communicator comm, Solve solve, const model::Layout& layout, int first,
              int last);

  /// This rank's rows: all under Solve::replicated, and under Solve::root none but on the layer's
  /// root.
  comm::Range rows(int layer) const { return rows_[layer]; }

  /// False if another rank solves for the same rows, and will be the one to add them to a sum.
  bool speaks_for_rows() const { return solve_ != Solve::replicated || comm_.is_root(); }

  /// Completes sums over rows, for the ranks that solve.
  void sum(std::span<double> partial) const {
    if (solve_ == Solve::distributed) comm_.allreduce(partial);
  }

  /// Gives every rank every row of an array that has the parameters' layout. Under Solve::root,
  /// rank 0's next `more` numbers go along.
  template <class T>
  void publish(T* flat, Index more = 0) const {
    publish_bytes(reinterpret_cast<std::byte*>(flat), sizeof(T), more);
  }

 private:
  void publish_bytes(std::byte* flat, Index element_bytes, Index more) const;

  comm::Communicator comm_;
  Solve solve_;
  std::vector<comm::Range> rows_;
  std::vector<Index> bounds_;  // by rank, in the flat array
};

}  // namespace bcdnet::solver
