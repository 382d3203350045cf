#pragma once

#include "comm/sharding.hpp"
#include "linalg/products.hpp"
#include "solver/ledger.hpp"

namespace bcdnet::solver {

/// (Ĝ + d I)⁻¹ = I / d - Uᵀ U, where Ĝ is Nyström's approximation to a Gram matrix G from a few of
/// its strongest directions. The others are weaker than the damping d, and so matter little.
template <class T>
class LowRankInverse {
 public:
  LowRankInverse(Index size, Index rank) : u_(rank, size) {}

  /// `gram` is the whole of G.
  void invert(View<const T> gram, double damping, Ledger& ledger);

  /// out = c (Ĝ + d I)⁻¹.
  void apply_on_right(View<const T> c, View<T> out);
  /// out = those rows of (Ĝ + d I)⁻¹ c.
  void apply_on_left(View<const T> c, comm::Range rows, View<T> out);

 private:
  Matrix<T> u_, minus_u_;
  linalg::PackedOperand<T> packed_u_transposed_, packed_minus_u_;
  T per_damping_ = 0;
  Matrix<T> thin_;
};

}  // namespace bcdnet::solver
