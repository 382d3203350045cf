#include "solver/anchored/ramps.hpp"

#include "linalg/loops.hpp"

namespace bcdnet::solver {
namespace {

template <class T>
void transpose_into(View<const T> from, View<T> to) {
  constexpr Index kStrip = 16;
  linalg::parallel_for(from.rows, 4 * kStrip, [&](Index begin, Index end) {
    for (Index first = begin; first < end; first += kStrip) {
      const Index last = std::min(first + kStrip, end);
      for (Index j = 0; j < from.cols; ++j) {
        for (Index i = first; i < last; ++i) to[j][i] = from[i][j];
      }
    }
  });
}

}  // namespace

template <class T>
Ramps<T>::Ramps(std::span<const data::ColumnCode> codes, Index units) {
  for (Index j = 0; j < std::ssize(codes); ++j) {
    const data::ColumnCode& code = codes[j];
    if (code.ramps() == 0) continue;
    columns_.push_back(
        {j, count(), std::ssize(knots_), code.ramps(), static_cast<T>(code.ramp_gain)});
    knots_.insert(knots_.end(), code.knots.begin(), code.knots.end());
    means_.insert(means_.end(), code.ramp_means.begin(), code.ramp_means.end());
  }
  at_knots_.reshape(std::ssize(knots_), units);
  knot_shifts_.reshape(std::ssize(knots_), units);
  by_ramp_.reshape(count(), units);
}

template <class T>
typename Ramps<T>::Place Ramps<T>::locate(const Column& column, const T* z) const {
  const T* knots = knots_.data() + column.first_knot;
  const T value = z[column.input];
  int bin = 0;
#pragma omp simd reduction(+ : bin)
  for (int i = 1; i < column.bins; ++i) bin += knots[i] <= value ? 1 : 0;
  const T fraction = (value - knots[bin]) / (knots[bin + 1] - knots[bin]);
  return {column.first_knot + bin, std::clamp<T>(fraction, 0, 1)};
}

template <class T>
void Ramps<T>::expand(View<const T> z, View<T> out) const {
  linalg::for_each_row(out, [=, this](Index i) {
    for (const Column& column : columns_) {
      const auto [knot, fraction] = locate(column, z[i]);
      const Index partial = column.first_ramp + knot - column.first_knot;
      for (Index r = column.first_ramp; r < column.first_ramp + column.bins; ++r)
        out[i][r] = column.gain * ((r < partial ? 1 : r == partial ? fraction : 0) - means_[r]);
    }
  });
}

template <class T>
void Ramps<T>::load(View<const T> weights, T slope) {
  transpose_into(weights, by_ramp_.view());
  const Index units = by_ramp_.cols();
  linalg::vectorised(0, std::ssize(columns_), [=, this](Index c) {
    const Column& column = columns_[c];
    const View<T> sums = at_knots_.view().row_range(column.first_knot, at_knots_.rows());
    const T gain = slope * column.gain;
    std::fill_n(sums[0], units, 0);
    for (Index r = column.first_ramp; r < column.first_ramp + column.bins; ++r)
      linalg::add_scaled(-gain * means_[r], by_ramp_[r], sums[0], units);
    for (int bin = 0; bin < column.bins; ++bin) {
      std::copy_n(sums[bin], units, sums[bin + 1]);
      linalg::add_scaled(gain, by_ramp_[column.first_ramp + bin], sums[bin + 1], units);
    }
  });
}

template <class T>
void Ramps<T>::add_product(View<const T> z, View<T> out) const {
  linalg::for_each_row(out, [=, this](Index i) {
    T* sum = out[i];
    for (const Column& column : columns_) {
      const Place place = locate(column, z[i]);
      const T* below = at_knots_[place.knot];
      const T* above = at_knots_[place.knot + 1];
      const T fraction = place.fraction;
#pragma omp simd
      for (Index u = 0; u < out.cols; ++u) sum[u] += below[u] + fraction * (above[u] - below[u]);
    }
  });
}

template <class T>
void Ramps<T>::add_cross_term(View<const T> z, View<const T> shifts) {
  linalg::parallel_for(std::ssize(columns_), 1, [&](Index begin, Index end) {
    linalg::vectorised(0, z.rows, [=, this](Index i) {
      const T* shift = shifts[i];
      for (Index c = begin; c < end; ++c) {
        const Place place = locate(columns_[c], z[i]);
        T* below = knot_shifts_[place.knot];
        T* above = knot_shifts_[place.knot + 1];
        const T fraction = place.fraction;
#pragma omp simd
        for (Index u = 0; u < shifts.cols; ++u) {
          below[u] += (1 - fraction) * shift[u];
          above[u] += fraction * shift[u];
        }
      }
    });
  });
}

template <class T>
void Ramps<T>::take_cross_term(View<T> cross) {
  const Index units = by_ramp_.cols();
  linalg::vectorised(0, std::ssize(columns_), [=, this](Index c) {
    const Column& column = columns_[c];
    const View<T> sums = knot_shifts_.view().row_range(column.first_knot, knot_shifts_.rows());
    // A ramp is 1 at every knot above it, so it takes the suffix sum; sums[0] becomes Σ shifts.
    for (int bin = column.bins - 1; bin >= 0; --bin)
      linalg::add_scaled(T{1}, sums[bin + 1], sums[bin], units);
    for (int bin = 0; bin < column.bins; ++bin) {
      T* term = by_ramp_[column.first_ramp + bin];
      const T mean = means_[column.first_ramp + bin];
      const T gain = column.gain;
#pragma omp simd
      for (Index u = 0; u < units; ++u) term[u] = gain * (sums[bin + 1][u] - mean * sums[0][u]);
    }
  });
  linalg::fill(knot_shifts_.view(), 0);
  transpose_into<T>(by_ramp_.view(), cross);
}

template class Ramps<float>;
template class Ramps<double>;

}  // namespace bcdnet::solver
