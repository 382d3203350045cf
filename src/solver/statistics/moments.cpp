#include "solver/statistics/moments.hpp"

#include <cmath>
#include <utility>

#include "linalg/eigen.hpp"

namespace bcdnet::solver {

template <class T>
Moments<T>::Moments(Index inputs, Index targets, Index tile_rows, linalg::Rounding rounding,
                    Gram gram)
    : rounding_(rounding),
      mean_(inputs),
      stage_(tile_rows, linalg::whole_cache_lines<T>(inputs + 1 + targets)),
      gram_(gram == Gram::summed ? inputs : 0, inputs),
      border_(1 + targets, inputs + 1) {
  chosen_.reserve(tile_rows);
}

template <class T>
void Moments<T>::begin() {
  next_write_ = linalg::Write::overwrite;
  linalg::fill(border_.view(), 0);
}

template <class T>
void Moments<T>::add(View<const T> a, std::span<const T> weights, View<const T> targets) {
  chosen_.clear();
  for (Index i = 0; i < a.rows; ++i) {
    if (weights[i] != 0) chosen_.push_back(i);
  }
  if (staged_ + std::ssize(chosen_) > stage_.rows()) flush();
  const View<T> stage = stage_.view().row_range(staged_, staged_ + std::ssize(chosen_));
  linalg::for_each_row(stage, [=, chosen = chosen_.data(), centre = mean_.data()](Index i) {
    const Index row = chosen[i];
    const T root = std::sqrt(weights[row]);
    T* out = stage[i];
    const T* in = a[row];
#pragma omp simd
    for (Index j = 0; j < a.cols; ++j) out[j] = root * (in[j] - centre[j]);
    out[a.cols] = root;
    for (Index k = 0; k < targets.cols; ++k) out[a.cols + 1 + k] = root * targets[row][k];
  });
  staged_ += stage.rows;
}

template <class T>
void Moments<T>::flush() {
  const View<const T> rows = stage_.view().top(staged_).left(inputs() + border_.rows());
  const linalg::Write write = std::exchange(next_write_, linalg::Write::add);
  if (gram_.rows() > 0) linalg::add_gram(rows.left(inputs()), gram_.view(), rounding_, write);
  const bool no_target = linalg::is_zero(rows.col_range(inputs() + 1, rows.cols));
  const View<T> border = border_.view().top(no_target ? 1 : border_.rows());
  linalg::multiply(linalg::transposed(rows.col_range(inputs(), inputs() + border.rows)),
                   rows.left(inputs() + 1), border, linalg::Write::add);
  staged_ = 0;
}

namespace {

/// Where row i of an upper triangle starts when the rows follow each other without gaps.
Index triangle_offset(Index i, Index size) { return i * size - i * (i - 1) / 2; }

}  // namespace

template <class T>
void Moments<T>::write_message(T* message) {
  flush();
  const Index d = inputs();
  const View<const T> gram = gram_.view();
  linalg::for_each_row(
      gram, [=](Index i) { std::copy_n(gram[i] + i, d - i, message + triangle_offset(i, d)); });
  linalg::copy(border_.view(),
               View<T>{message + triangle_offset(gram.rows, d), border_.rows(), d + 1, d + 1});
}

template <class T>
void Moments<T>::read_message(const T* message) {
  const Index d = inputs();
  const View<const T> sums{message + triangle_offset(gram_.rows(), d), border_.rows(), d + 1,
                           d + 1};
  const T per_weight = sums[0][d] > 0 ? 1 / sums[0][d] : 0;
  T* offset = border_[0];  // of the mean from the centre
  for (Index j = 0; j < d; ++j) offset[j] = sums[0][j] * per_weight;

  const View<T> gram = gram_.view();
  linalg::for_each_row(gram, [=](Index i) {
    const T* row = message + triangle_offset(i, d) - i;
#pragma omp simd
    for (Index j = i; j < d; ++j) gram[i][j] = row[j] * per_weight - offset[i] * offset[j];
  });
  const View<T> cross = border_.view().row_range(1, border_.rows());
  linalg::for_each_row(cross, [=](Index k) {
    const T target_mean = cross[k][d] = sums[k + 1][d] * per_weight;
    for (Index j = 0; j < d; ++j)
      cross[k][j] = sums[k + 1][j] * per_weight - target_mean * offset[j];
  });
  for (Index j = 0; j < d; ++j) {
    if (std::isfinite(offset[j])) mean_[j] += offset[j];  // an undone step must leave no NaN behind
  }
}

template <class T>
double mean_eigenvalue(View<const T> covariance, std::span<const T> mean) {
  const double trace = linalg::mapped(covariance).diagonal().template cast<double>().sum();
  const double mean_squared = linalg::mapped(mean).template cast<double>().squaredNorm();
  return std::max(trace, 1e-6 * mean_squared) / static_cast<double>(covariance.rows) + 1e-12;
}

template class Moments<float>;
template class Moments<double>;
template double mean_eigenvalue(View<const float>, std::span<const float>);
template double mean_eigenvalue(View<const double>, std::span<const double>);

}  // namespace bcdnet::solver
