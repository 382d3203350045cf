#include "solver/statistics/sketch.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/eigen.hpp"
#include "linalg/products.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {

template <class T>
void fill_with_signs(Key key, View<T> rows) {
  linalg::for_each_row(rows, [=](Index i) {
    const Key row_key = key[i];
    for (Index j = 0; j < rows.cols; ++j) rows[i][j] = (row_key.word(j) & 1U) != 0 ? 1 : -1;
  });
}

template <class T>
void whiten(View<T> y, ConstView<T> z, Ledger& ledger) {
  Matrix<double> exact_y(y.rows, y.cols);
  Matrix<double> exact_z(y.rows, y.cols);
  Matrix<double> gram(y.rows, y.rows);
  Matrix<double> factor;
  linalg::mapped(exact_y.view()) = linalg::mapped(y).template cast<double>();
  linalg::mapped(exact_z.view()) = linalg::mapped(z).template cast<double>();
  linalg::multiply(exact_y.view(), linalg::transposed(exact_z.view()), gram.view());
  // Directions that the data lacks shrink to nothing instead of being made up from rounding.
  factor_hessian(Hessian<double>{gram.view(), 1e-11 * gram[0][0] + 1e-100}, factor, ledger);
  linalg::whiten_cholesky(factor.view(), exact_y.view());
  linalg::mapped(y) = linalg::mapped(exact_y.view()).cast<T>();
}

template void fill_with_signs(Key, View<float>);
template void fill_with_signs(Key, View<double>);
template void whiten<float>(View<float>, View<const float>, Ledger&);
template void whiten<double>(View<double>, View<const double>, Ledger&);

}  // namespace bcdnet::solver
