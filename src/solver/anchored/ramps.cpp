#include "solver/anchored/ramps.hpp"

#include <cstring>

#include "linalg/loops.hpp"

namespace bcdnet::solver {
namespace {

/// As many units as the vector registers can sum at once.
template <class T>
constexpr Index kUnitsAtOnce = 256 / sizeof(T);

constexpr Index kSide = 16;

template <class T>
using Square = std::array<T, kSide * kSide>;

/// Four perfect shuffles transpose a square, and compilers know how to vectorise them.
template <class T>
[[gnu::always_inline]] inline Square<T> shuffled(const Square<T>& from) {
  constexpr Index kHalf = kSide * kSide / 2;
  Square<T> to;
#pragma omp simd
  for (Index i = 0; i < kHalf; ++i) {
    to[2 * i] = from[i];
    to[2 * i + 1] = from[kHalf + i];
  }
  return to;
}

/// By way of a small square, so that each cache line of either matrix is visited once.
template <class T>
void transpose_into(View<const T> from, View<T> to) {
  linalg::parallel_for((from.rows + kSide - 1) / kSide, 4, [&](Index begin, Index end) {
    linalg::vectorised(begin, end, [=](Index strip) {
      const Index top = strip * kSide;
      const Index rows = std::min(kSide, from.rows - top);
      Square<T> square{};
      for (Index left = 0; left < from.cols; left += kSide) {
        const Index cols = std::min(kSide, from.cols - left);
        if (rows < kSide || cols < kSide) {
          for (Index j = left; j < left + cols; ++j) {
            for (Index i = top; i < top + rows; ++i) to[j][i] = from[i][j];
          }
          continue;
        }
        for (Index i = 0; i < kSide; ++i)
          std::memcpy(&square[i * kSide], from[top + i] + left, kSide * sizeof(T));
        square = shuffled<T>(shuffled<T>(shuffled<T>(shuffled<T>(square))));
        for (Index j = 0; j < kSide; ++j)
          std::memcpy(to[left + j] + top, &square[j * kSide], kSide * sizeof(T));
      }
    });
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
  at_knots_.reshape(std::ssize(knots_),
                    (units + kUnitsAtOnce<T> - 1) / kUnitsAtOnce<T> * kUnitsAtOnce<T>);
  knot_shifts_.reshape(std::ssize(knots_), units);
  by_ramp_.reshape(count(), units);
}

template <class T>
template <class Visit>
void Ramps<T>::locate(View<const T> z, std::span<const Column> columns, Visit visit) const {
  std::vector<Places> places(columns.size());
  for (Index first = 0; first < z.rows; first += Places::kRows) {
    const Index rows = std::min(Places::kRows, z.rows - first);
    linalg::vectorised(0, std::ssize(columns), [&](Index c) {
      const Column& column = columns[c];
      const T* knots = knots_.data() + column.first_knot;
      std::array<T, Places::kRows> values{};
      std::array<int, Places::kRows> bins{};
      for (Index i = 0; i < rows; ++i) values[i] = z[first + i][column.input];
      for (int k = 1; k < column.bins; ++k) {
#pragma omp simd
        for (Index i = 0; i < Places::kRows; ++i) bins[i] += knots[k] <= values[i] ? 1 : 0;
      }
      for (Index i = 0; i < rows; ++i) {
        const T* below = knots + bins[i];
        const T fraction = (values[i] - below[0]) / (below[1] - below[0]);
        places[c].knot[i] = static_cast<int>(column.first_knot) + bins[i];
        places[c].fraction[i] = std::min<T>(std::max<T>(fraction, 0), 1);
      }
    });
    visit(first, rows, std::span<const Places>(places));
  }
}

template <class T>
void Ramps<T>::expand(View<const T> z, View<T> out) const {
  locate(z, columns_, [&](Index first, Index rows, std::span<const Places> places) {
    linalg::vectorised(0, rows, [&](Index i) {
      for (std::size_t c = 0; c < places.size(); ++c) {
        const Column& column = columns_[c];
        const auto bin = static_cast<int>(places[c].knot[i] - column.first_knot);
        const T fraction = places[c].fraction[i];
        const T* means = &means_[column.first_ramp];
        T* ramps = out[first + i] + column.first_ramp;
#pragma omp simd
        for (int r = 0; r < column.bins; ++r)
          ramps[r] = column.gain * ((r < bin ? 1 : 0) + (r == bin ? fraction : 0) - means[r]);
      }
    });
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
  locate(z, columns_, [&](Index first, Index rows, std::span<const Places> places) {
    for (Index unit = 0; unit < out.cols; unit += kUnitsAtOnce<T>) {
      linalg::vectorised(0, rows, [=, at_knots = at_knots_.view()](Index i) {
        std::array<T, kUnitsAtOnce<T>> sum{};
        for (const Places& place : places) {
          const T* below = at_knots[place.knot[i]] + unit;
          const T* above = below + at_knots.stride;
          const T fraction = place.fraction[i];
#pragma omp simd
          for (Index u = 0; u < kUnitsAtOnce<T>; ++u)
            sum[u] = sum[u] + (1 - fraction) * below[u] + fraction * above[u];
        }
        linalg::add_scaled(T{1}, sum.data(), out[first + i] + unit,
                           std::min(kUnitsAtOnce<T>, out.cols - unit));
      });
    }
  });
}

template <class T>
void Ramps<T>::add_cross_term(View<const T> z, View<const T> shifts) {
  linalg::parallel_for(std::ssize(columns_), 1, [&](Index begin, Index end) {
    const auto columns = std::span<const Column>(columns_).subspan(begin, end - begin);
    locate(z, columns, [&](Index first, Index rows, std::span<const Places> places) {
      linalg::vectorised(0, std::ssize(places), [=, sums = knot_shifts_.view()](Index c) {
        for (Index i = 0; i < rows; ++i) {
          const T* shift = shifts[first + i];
          T* below = sums[places[c].knot[i]];
          T* above = below + sums.stride;
          const T fraction = places[c].fraction[i];
#pragma omp simd
          for (Index u = 0; u < shifts.cols; ++u) {
            const T value = shift[u];
            below[u] += (1 - fraction) * value;
            above[u] += fraction * value;
          }
        }
      });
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
