#include "solver/anchored/metric.hpp"

#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/eigen.hpp"

namespace bcdnet::solver {

template <class T>
Metric<T>::Metric(Index size, Index rank, linalg::Rounding rounding)
    : rounding_(rounding), gram_(size, size) {
  if (rank > 0 && 2 * rank < size) low_rank_.emplace(size, rank);
}

template <class T>
void Metric<T>::blend(const Hessian<T>& fresh, double memory) {
  const Hessian<T> share{fresh.gram, 0, (1 - memory) * fresh.scale, fresh.mean};
  if (memory == 0) {
    share.assemble(gram_);
    shift_ = fresh.shift;
  } else {
    share.assemble(inverse_);  // which is out of date now
    linalg::for_each_band(gram_.view(), [&](Index first, Index rows) {
      auto g = linalg::mapped(gram_.view()).block(first, first, rows, size() - first);
      g = static_cast<T>(memory) * g +
          linalg::mapped(inverse_.view()).block(first, first, rows, g.cols());
    });
    shift_ = memory * shift_ + (1 - memory) * fresh.shift;
  }
  has_matrix_ = has_inverse_ = is_packed_ = false;
}

template <class T>
View<const T> Metric<T>::matrix() {
  if (!std::exchange(has_matrix_, true)) {
    Hessian<T>{gram_.view(), shift_}.assemble(matrix_);
    linalg::mirror_upper(matrix_.view());
  }
  return matrix_.view();
}

template <class T>
void Metric<T>::invert(Ledger& ledger) {
  if (std::exchange(has_inverse_, true)) return;
  if (low_rank_) {
    linalg::mirror_upper(gram_.view());
    return low_rank_->invert(gram_.view(), shift_, ledger);
  }
  factor_hessian(Hessian<T>{gram_.view(), shift_}, inverse_, ledger);
  linalg::invert_cholesky(inverse_.view());
}

template <class T>
void Metric<T>::solve_on_right(View<const T> c, View<T> out, Ledger& ledger) {
  invert(ledger);
  if (low_rank_) return low_rank_->apply_on_right(c, out);
  if (!std::exchange(is_packed_, true)) packed_inverse_.pack(inverse_.view(), rounding_);
  packed_inverse_.multiply(c, out);
}

template <class T>
void Metric<T>::solve_on_left(View<const T> c, comm::Range rows, View<T> out, Ledger& ledger) {
  invert(ledger);
  if (low_rank_) return low_rank_->apply_on_left(c, rows, out);
  linalg::multiply(inverse_.view().row_range(rows.begin, rows.end), c, out,
                   linalg::Write::overwrite, rounding_);
}

template <class T>
void Metric<T>::visit_state(StateVisitor& visitor, const std::string& name) {
  visitor.matrix(name + ".covariance", gram_.view());
  visitor.value(name + ".shift", shift_);
  has_matrix_ = has_inverse_ = is_packed_ = false;
}

template class Metric<float>;
template class Metric<double>;

}  // namespace bcdnet::solver
