// LAPACK is column-major, so our upper triangle is its lower one and nothing needs transposing.
#include "linalg/cholesky.hpp"

#include <cblas.h>

#include <cmath>

#include "linalg/lapack.hpp"
#include "linalg/loops.hpp"
#include "linalg/runtime.hpp"

namespace bcdnet::linalg {
namespace {

double cube(Index n) { return std::pow(static_cast<double>(n), 3); }

template <class T, class Single, class Double>
constexpr auto by_precision(Single for_float, Double for_double) {
  if constexpr (std::is_same_v<T, float>) {
    return for_float;
  } else {
    return for_double;
  }
}

/// Runs potrf or potri. OpenBLAS's own threads pay only on large matrices.
template <class T, class Routine>
lapack_int in_place(Routine routine, View<T> square) {
  lapack_int status = 0;
  const auto run = [&](Index /*begin*/, Index /*end*/) {
    status = routine(LAPACK_COL_MAJOR, 'L', lapack_size(square.rows), square.data,
                     lapack_size(square.stride));
  };
  if (square.rows >= kWorthThreads) {
    run(0, 1);
  } else {
    parallel_for(1, 1, run);
  }
  return status;
}

}  // namespace

template <class T>
bool factor_cholesky(View<T> upper) {
  Runtime::count_flops(cube(upper.rows) / 3);
  if (in_place(by_precision<T>(LAPACKE_spotrf_work, LAPACKE_dpotrf_work), upper) != 0) return false;
  for (Index i = 0; i < upper.rows; ++i) {
    if (!std::isfinite(upper[i][i])) return false;  // OpenBLAS lets NaN through
  }
  return true;
}

template <class T>
void solve_cholesky(ConstView<T> factor, View<T> rows) {
  Runtime::count_flops(2.0 * static_cast<double>(rows.rows * rows.cols * rows.cols));
  parallel_for(rows.rows, 16, [&](Index begin, Index end) {
    by_precision<T>(LAPACKE_spotrs_work, LAPACKE_dpotrs_work)(
        LAPACK_COL_MAJOR, 'L', lapack_size(factor.rows), lapack_size(end - begin), factor.data,
        lapack_size(factor.stride), rows[begin], lapack_size(rows.stride));
  });
}

template <class T>
void solve_cholesky_on_left(ConstView<T> factor, View<T> columns) {
  Runtime::count_flops(2.0 * static_cast<double>(columns.rows * columns.rows * columns.cols));
  parallel_for(columns.cols, 16, [&](Index begin, Index end) {
    for (const auto side : {CblasTrans, CblasNoTrans}) {
      by_precision<T>(cblas_strsm, cblas_dtrsm)(
          CblasRowMajor, CblasLeft, CblasUpper, side, CblasNonUnit, lapack_size(columns.rows),
          lapack_size(end - begin), 1, factor.data, lapack_size(factor.stride),
          columns.data + begin, lapack_size(columns.stride));
    }
  });
}

template <class T>
void solve_cholesky(ConstView<T> factor, std::span<T> x) {
  Runtime::count_flops(2.0 * static_cast<double>(factor.rows * factor.rows));
  parallel_for(1, 1, [&](Index /*begin*/, Index /*end*/) {
    for (const auto side : {CblasTrans, CblasNoTrans}) {
      by_precision<T>(cblas_strsv, cblas_dtrsv)(CblasRowMajor, CblasUpper, side, CblasNonUnit,
                                                lapack_size(factor.rows), factor.data,
                                                lapack_size(factor.stride), x.data(), 1);
    }
  });
}

/// They are the squared lengths of those rows of U⁻¹.
template <class T>
void invert_diagonal(ConstView<T> factor, Index first, std::span<double> out) {
  const Index size = factor.rows - first;
  Matrix<T> rows(std::ssize(out), size);
  for (Index i = 0; i < rows.rows(); ++i) rows[i][i] = 1;
  Runtime::count_flops(static_cast<double>(rows.rows() * size * size));
  parallel_for(1, 1, [&](Index /*begin*/, Index /*end*/) {
    by_precision<T>(cblas_strsm, cblas_dtrsm)(
        CblasRowMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, lapack_size(rows.rows()),
        lapack_size(size), 1, factor[first] + first, lapack_size(factor.stride), rows[0],
        lapack_size(rows.view().stride));
  });
  vectorised(0, rows.rows(), [&](Index i) { out[i] = dot(rows[i], rows[i], size); });
}

template <class T>
void whiten_cholesky(ConstView<T> factor, View<T> rows) {
  Runtime::count_flops(static_cast<double>(rows.rows * rows.rows * rows.cols));
  parallel_for(rows.cols, 64, [&](Index begin, Index end) {
    by_precision<T>(cblas_strsm, cblas_dtrsm)(
        CblasRowMajor, CblasLeft, CblasUpper, CblasTrans, CblasNonUnit, lapack_size(rows.rows),
        lapack_size(end - begin), 1, factor.data, lapack_size(factor.stride), rows.data + begin,
        lapack_size(rows.stride));
  });
}

template <class T>
void invert_cholesky(View<T> factor) {
  Runtime::count_flops(2 * cube(factor.rows) / 3);
  in_place(by_precision<T>(LAPACKE_spotri_work, LAPACKE_dpotri_work), factor);
  mirror_upper(factor);
}

template bool factor_cholesky(View<float>);
template bool factor_cholesky(View<double>);
template void solve_cholesky<float>(View<const float>, View<float>);
template void solve_cholesky<double>(View<const double>, View<double>);
template void solve_cholesky<float>(View<const float>, std::span<float>);
template void solve_cholesky<double>(View<const double>, std::span<double>);
template void solve_cholesky_on_left<float>(View<const float>, View<float>);
template void solve_cholesky_on_left<double>(View<const double>, View<double>);
template void invert_diagonal<float>(View<const float>, Index, std::span<double>);
template void invert_diagonal<double>(View<const double>, Index, std::span<double>);
template void whiten_cholesky<double>(View<const double>, View<double>);
template void invert_cholesky(View<float>);
template void invert_cholesky(View<double>);

}  // namespace bcdnet::linalg
