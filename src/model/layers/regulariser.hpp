#pragma once

#include "linalg/matrix.hpp"

namespace bcdnet::model {

/// r(w) = l1 |w| + l2 w² + lq |w|^q for each weight, with 0 ≤ q < 1 and 0^0 = 0.
struct Regulariser {
  double l1 = 0;
  double l2 = 0;
  double lq = 0;
  double q = 0.5;

  bool is_sparse() const { return l1 > 0 || lq > 0; }
  bool is_zero() const { return !is_sparse() && l2 == 0; }
  Regulariser times(double factor) const { return {l1 * factor, l2 * factor, lq * factor, q}; }
  Regulariser sparse_part() const { return {l1, 0, lq, q}; }

  double value(double w) const;

  template <class T>
  double total(View<T> weights) const {
    double sum = 0;
    for (Index i = 0; i < weights.rows && !is_zero(); ++i) {
      for (const T w : weights.row(i)) sum += value(w);
    }
    return sum;
  }

  /// The global minimiser of r(w) + (w - v)² / (2 step).
  double prox(double v, double step) const;
};

}  // namespace bcdnet::model
