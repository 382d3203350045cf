#include "solver/anchored/metric.hpp"

#include <utility>

#include "linalg/cholesky.hpp"
#include "solver/quadratic.hpp"

namespace bcdnet::solver {

template <class T>
Metric<T>::Metric(Index inputs, linalg::Rounding rounding)
    : rounding_(rounding), covariance_(inputs, inputs), mean_(inputs) {}

template <class T>
void Metric<T>::adopt(const Moments<T>& moments, double damping) {
  Hessian<T>{moments.covariance()}.assemble(covariance_);
  mean_.assign(moments.mean().begin(), moments.mean().end());
  shift_ = damping * mean_eigenvalue(moments.covariance(), moments.mean());
  has_matrix_ = has_inverse_ = false;
}

template <class T>
View<const T> Metric<T>::matrix() {
  if (!std::exchange(has_matrix_, true)) {
    Hessian<T>{covariance_.view(), shift_}.assemble(matrix_);
    linalg::mirror_upper(matrix_.view());
  }
  return matrix_.view();
}

template <class T>
void Metric<T>::apply_inverse(View<const T> rows, View<T> out, Ledger& ledger) {
  if (!std::exchange(has_inverse_, true)) {
    factor_hessian(Hessian<T>{covariance_.view(), shift_}, inverse_, ledger);
    linalg::invert_cholesky(inverse_.view());
    packed_inverse_.pack(inverse_.view(), rounding_);
  }
  packed_inverse_.multiply(rows, out);
}

template <class T>
void Metric<T>::visit_state(StateVisitor& visitor, const std::string& name) {
  visitor.matrix(name + ".covariance", covariance_.view());
  visitor.values(name + ".mean", mean_);
  visitor.value(name + ".shift", shift_);
  has_matrix_ = has_inverse_ = false;
}

template class Metric<float>;
template class Metric<double>;

}  // namespace bcdnet::solver
