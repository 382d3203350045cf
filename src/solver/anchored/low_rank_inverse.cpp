#include "solver/anchored/low_rank_inverse.hpp"

#include <cmath>

#include "linalg/eigen.hpp"
#include "solver/statistics/sketch.hpp"

namespace bcdnet::solver {

template <class T>
void LowRankInverse<T>::invert(View<const T> gram, double damping, Ledger& ledger) {
  constexpr double kGuard = 1e-3;  // of d: keeps Y Qᵀ positive definite under rounding
  Matrix<T> basis(u_.rows(), u_.cols());
  auto q = linalg::mapped(basis.view());
  auto y = linalg::mapped(u_.view());
  // Q = the orthonormalised rows of (random signs) G
  fill_with_signs(Key(0, Purpose::subspace), u_.view());
  linalg::multiply(u_.view(), gram, basis.view());
  whiten(basis.view(), basis.view(), ledger);
  // With Y = Q G, Ĝ = Yᵀ (Y Qᵀ)⁻¹ Y. By Woodbury, d Uᵀ U = Yᵀ (Y (Y + d Q)ᵀ)⁻¹ Y.
  linalg::multiply(basis.view(), gram, u_.view());
  y += static_cast<T>(kGuard * damping) * q;
  q = y + static_cast<T>(damping) * q;
  whiten(u_.view(), basis.view(), ledger);
  y /= static_cast<T>(std::sqrt(damping));

  per_damping_ = static_cast<T>(1 / damping);
  minus_u_.reshape(u_.rows(), u_.cols());
  linalg::mapped(minus_u_.view()) = -y;
  packed_u_transposed_.pack(linalg::transposed(u_.view()));
  packed_minus_u_.pack(minus_u_.view());
}

template <class T>
void LowRankInverse<T>::apply_on_right(View<const T> c, View<T> out) {
  thin_.reshape(c.rows, u_.rows());
  packed_u_transposed_.multiply(c, thin_.view());
  packed_minus_u_.multiply(thin_.view(), out);
  linalg::add_scaled(per_damping_, c, out);
}

template <class T>
void LowRankInverse<T>::apply_on_left(View<const T> c, comm::Range rows, View<T> out) {
  thin_.reshape(u_.rows(), c.cols);
  linalg::multiply(u_.view(), c, thin_.view());
  linalg::multiply(linalg::transposed(minus_u_.view().col_range(rows.begin, rows.end)),
                   thin_.view(), out);
  linalg::add_scaled(per_damping_, c.row_range(rows.begin, rows.end), out);
}

template class LowRankInverse<float>;
template class LowRankInverse<double>;

}  // namespace bcdnet::solver
