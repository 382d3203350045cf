#include "solver/statistics/quadratic.hpp"

#include <cmath>
#include <limits>
#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/loops.hpp"
#include "linalg/products.hpp"
#include "model/layers/network.hpp"

namespace bcdnet::solver {
namespace {

template <class T>
T scalar_minimiser(const model::Regulariser& r, T free_minimiser, T step) {
  return static_cast<T>(r.prox(free_minimiser, step));
}

template <class T>
T scalar_minimiser(const model::ClampedAffine<T>& interval, T free_minimiser, T /*step*/) {
  return interval.project(free_minimiser);
}

/// Coordinate descent on a few rows. A panel of coordinates gets its gradients from one matrix
/// product, so that only the coupling inside the panel is left to scalar code.
template <class T, class Penalty>
class CoordinateDescent {
 public:
  CoordinateDescent(View<const T> h, View<const T> gradient, const Penalty& r, View<T> x)
      : h_(h),
        gradient_(gradient),
        r_(r),
        x_(x),
        change_(x.rows, x.cols),
        slopes_(x.rows, kPanel),
        rows_(x.rows) {}

  /// Returns whether any row is still moving.
  bool sweep() {
    for (Index first = 0; first < x_.cols; first += kPanel) {
      const Index last = std::min(first + kPanel, x_.cols);
      const View<T> slopes = slopes_.view().left(last - first);
      linalg::copy(gradient_.col_range(first, last), slopes);
      linalg::multiply(change_.view(), h_.col_range(first, last), slopes, linalg::Write::add);
      linalg::vectorised(0, x_.rows, [&](Index i) {
        if (!rows_[i].settled) sweep_panel(i, first, last);
      });
    }
    constexpr T kTolerance = std::is_same_v<T, float> ? 1e-5 : 1e-12;
    bool moving = false;
    for (Progress& row : rows_) {
      row = {.settled = row.largest_move <= kTolerance * row.largest_value};
      moving = moving || !row.settled;
    }
    return moving;
  }

 private:
  static constexpr Index kPanel = 48;

  struct Progress {
    bool settled = false;
    T largest_move = 0;
    T largest_value = 0;
  };

  void sweep_panel(Index i, Index first, Index last) {
    T* slope = slopes_[i];
    for (Index j = first; j < last; ++j) {
      const T step = 1 / h_[j][j];
      const T value = scalar_minimiser(r_, x_[i][j] - step * slope[j - first], step);
      const T move = value - x_[i][j];
      rows_[i].largest_value = std::max(rows_[i].largest_value, std::abs(value));
      if (move == 0) continue;
      rows_[i].largest_move = std::max(rows_[i].largest_move, std::abs(move));
      x_[i][j] = value;
      change_[i][j] += move;
      linalg::add_scaled(move, h_[j] + first, slope, last - first);
    }
  }

  View<const T> h_, gradient_;
  Penalty r_;
  View<T> x_;
  Matrix<T> change_, slopes_;
  std::vector<Progress> rows_;
};

}  // namespace

template <class S>
template <class T>
void Hessian<S>::assemble(Matrix<T>& h) const {
  h.reshape(gram.rows, gram.rows);
  linalg::for_each_row(h.view(), [out = h.view(), *this](Index i) {
    const auto factor = static_cast<T>(scale);
    for (Index j = i; j < out.cols; ++j) out[i][j] = factor * static_cast<T>(gram[i][j]);
    for (Index j = i; j < std::ssize(mean); ++j) {
      out[i][j] += factor * static_cast<T>(mean[i]) * static_cast<T>(mean[j]);
    }
    out[i][i] += static_cast<T>(shift);
  });
}

template <class S, class T>
void factor_hessian(const Hessian<S>& hessian, Matrix<T>& factor, Ledger& ledger) {
  hessian.assemble(factor);
  if (linalg::factor_cholesky(factor.view())) return;

  double mean_diagonal = hessian.shift;
  for (Index j = 0; j < factor.rows(); ++j) {
    mean_diagonal +=
        hessian.scale * std::abs(hessian.gram[j][j]) / static_cast<double>(factor.rows());
  }
  Matrix<double> retry;
  for (const double extra : {0.0, 1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2}) {
    Hessian<S> stiffer = hessian;
    stiffer.shift += extra * mean_diagonal;
    stiffer.assemble(retry);
    if (!linalg::factor_cholesky(retry.view())) continue;
    if (extra > 0) ++ledger.ridge_increases;
    return linalg::copy(retry.view(), factor.view());
  }
  linalg::fill(factor.view(), std::numeric_limits<T>::quiet_NaN());
}

template <class T, class Penalty>
void descend_coordinates(ConstView<T> h, ConstView<T> gradient, const Penalty& r, int most_sweeps,
                         View<T> x) {
  model::for_each_slice(x.rows, [&](Index begin, Index end) {
    CoordinateDescent<T, Penalty> descent(h, gradient.row_range(begin, end), r,
                                          x.row_range(begin, end));
    for (int sweep = 0; sweep < most_sweeps; ++sweep) {
      if (!descent.sweep()) break;
    }
  });
}

template <class T>
template <class S>
void WeightSolver<T>::minimise(Hessian<S> hessian, View<T> gradient, const model::Regulariser& r,
                               int most_sweeps, View<T> weights) {
  hessian.shift += 2 * r.l2;
  linalg::add_scaled(static_cast<T>(2 * r.l2), weights, gradient);
  if (!std::exchange(has_same_gram_, false) || r.is_sparse()) factored_shift_.reset();
  if (r.is_sparse()) {
    hessian.shift = std::max(hessian.shift, 1e-20);  // a dead unit has no curvature of its own
    hessian.assemble(work_);
    linalg::mirror_upper(work_.view());
    descend_coordinates(work_.view(), gradient, r.sparse_part(), most_sweeps, weights);
    return;
  }
  if (std::exchange(factored_shift_, hessian.shift) != hessian.shift)
    factor_hessian(hessian, work_, *ledger_);
  linalg::solve_cholesky(work_.view(), gradient);
  linalg::add_scaled(-1, gradient, weights);
}

#define BCDNET_INSTANTIATE(T)                                                                   \
  template void Hessian<T>::assemble(Matrix<T>&) const;                                         \
  template void factor_hessian(const Hessian<T>&, Matrix<T>&, Ledger&);                         \
  template void descend_coordinates<T>(View<const T>, View<const T>, const model::Regulariser&, \
                                       int, View<T>);                                           \
  template void descend_coordinates<T>(View<const T>, View<const T>,                            \
                                       const model::ClampedAffine<T>&, int, View<T>);           \
  template void WeightSolver<T>::minimise(Hessian<T>, View<T>, const model::Regulariser&, int,  \
                                          View<T>);
BCDNET_INSTANTIATE(float)
BCDNET_INSTANTIATE(double)
#undef BCDNET_INSTANTIATE
template void WeightSolver<double>::minimise(Hessian<float>, View<double>,
                                             const model::Regulariser&, int, View<double>);

}  // namespace bcdnet::solver
