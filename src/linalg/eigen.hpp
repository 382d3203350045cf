// Our views as Eigen's maps, for algebra on matrices of the size of the parameters. Products and
// factorisations stay with products.hpp and cholesky.hpp, which choose kernels at run time.
#pragma once

#include <Eigen/Core>
#include <span>

#include "linalg/loops.hpp"

namespace bcdnet::linalg {

template <class T, int Rows>
using EigenRows = Eigen::Matrix<std::remove_const_t<T>, Rows, Eigen::Dynamic, Eigen::RowMajor>;

template <class T, int Rows>
using Mapped = std::conditional_t<std::is_const_v<T>, const EigenRows<T, Rows>, EigenRows<T, Rows>>;

template <class T>
auto mapped(View<T> view) {
  return Eigen::Map<Mapped<T, Eigen::Dynamic>, Eigen::Unaligned, Eigen::OuterStride<>>(
      view.data, view.rows, view.cols, Eigen::OuterStride<>(view.stride));
}

/// As one row.
template <class T>
auto mapped(std::span<T> values) {
  return Eigen::Map<Mapped<T, 1>>(values.data(), std::ssize(values));
}

/// Calls body(first row, row count) on bands of `shape` that stay in cache, on all threads.
template <class T, class Body>
void for_each_band(View<T> shape, Body body) {
  const Index rows = 4096 / (shape.cols + 1) + 1;
  parallel_for(shape.rows, 2 * rows, [&](Index begin, Index end) {
    for (; begin < end; begin += rows) body(begin, std::min(rows, end - begin));
  });
}

}  // namespace bcdnet::linalg
