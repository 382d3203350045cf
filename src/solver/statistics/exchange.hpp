#pragma once

#include <span>
#include <vector>

#include "comm/communicator.hpp"
#include "solver/ledger.hpp"
#include "solver/statistics/moments.hpp"

namespace bcdnet::solver {

/// Sums any mix of statistics over the ranks: for all of them, or for the one that needs each.
template <class T>
class Exchange {
 public:
  struct Statistics {
    bool cross_terms = false;  // whether cross_terms() travels too
    std::vector<Moments<T>*> moments{};
    std::span<double> scalars{};  // travel in the precision T
  };
  struct Owned {
    Moments<T>* moments;
    int owner;
  };

  /// `capacity` bounds the moments and scalars that are on their way at one time.
  Exchange(comm::Communicator comm, Ledger& ledger, Index cross_term_size, Index capacity);

  /// At the start of the message, so that the largest statistics are summed where they accumulate.
  T* cross_terms() { return buffer_[0]; }
  Matrix<T>& message() { return buffer_; }

  /// Collective. Starts summing some parts of the cross terms, and some moments, for their owners.
  /// A small message waits for company.
  void send(std::span<const comm::Part> parts, std::span<const Owned> moments);
  /// Collective: one allreduce. It also awaits all that was sent.
  void sum(const Statistics& statistics);
  /// Collective. For rank 0 alone, and without the cross terms.
  void sum_for_root(const Statistics& statistics);

 private:
  static constexpr Index kLedgerEntries = 2;  // they ride along to save collectives of their own

  /// Room in the message for so many more numbers.
  T* claim(Index count);
  void send_waiting_parts();
  void write(const Statistics& statistics);
  /// Returns where the message goes on.
  const T* read(const Statistics& statistics, const T* from);

  comm::Communicator comm_;
  Ledger* ledger_;
  Index cross_term_size_;
  Matrix<T> buffer_;
  Index used_;
  std::vector<comm::Part> waiting_;
  std::vector<comm::Request> sent_;
  std::vector<std::pair<Moments<T>*, const T*>> awaited_;  // by this rank, and where
};

}  // namespace bcdnet::solver
