#pragma once

#include <span>
#include <utility>
#include <vector>

#include "linalg/loops.hpp"

namespace bcdnet::solver {

/// Sums that all threads add to without locking.
template <class T>
class ThreadSums {
 public:
  explicit ThreadSums(Index count)
      : count_(count),
        by_thread_(linalg::available_threads(), linalg::whole_cache_lines<T>(count)) {}

  /// The calling thread's own.
  std::span<T> mine() { return by_thread_.view().row(linalg::thread_index()).first(count_); }

  /// Adds up the threads' sums, in a fixed order, and clears them.
  std::vector<T> take() {
    std::vector<T> total(count_);
    for (Index thread = 0; thread < by_thread_.rows(); ++thread) {
      for (Index j = 0; j < count_; ++j) total[j] += std::exchange(by_thread_[thread][j], 0);
    }
    return total;
  }

 private:
  Index count_;
  Matrix<T> by_thread_;
};

}  // namespace bcdnet::solver
