// Row-major storage. Rows are samples, so a matrix of samples is the transpose of the paper's.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <span>
#include <type_traits>

namespace bcdnet {

using Index = std::int64_t;

namespace linalg {

template <class T>
struct View {
  T* data = nullptr;
  Index rows = 0;
  Index cols = 0;
  Index stride = 0;

  T* operator[](Index row) const { return data + row * stride; }
  std::span<T> row(Index i) const { return {(*this)[i], static_cast<std::size_t>(cols)}; }
  View row_range(Index begin, Index end) const {
    return {(*this)[begin], end - begin, cols, stride};
  }
  View col_range(Index begin, Index end) const { return {data + begin, rows, end - begin, stride}; }
  View top(Index count) const { return row_range(0, count); }
  View left(Index count) const { return col_range(0, count); }
  operator View<const T>() const { return {data, rows, cols, stride}; }
};

/// A read-only parameter that accepts a View<T> and takes no part in deducing T.
template <class T>
using ConstView = std::type_identity_t<View<const T>>;

template <class T>
View<T> as_row(std::span<T> values) {
  const auto size = static_cast<Index>(values.size());
  return {values.data(), 1, size, size};
}

/// `count` rounded up so that rows of that length all start on a cache line.
template <class T>
constexpr Index whole_cache_lines(Index count) {
  constexpr Index kPerLine = 64 / sizeof(T);
  return (count + kPerLine - 1) / kPerLine * kPerLine;
}

struct FreeMemory {
  void operator()(void* memory) const { std::free(memory); }
};

/// Zeroed and aligned, on huge pages when it is large.
void* allocate_zeroed(std::size_t bytes);

/// Owns zero-initialised storage without gaps between rows, which oneDNN's best kernels need.
template <class T>
class Matrix {
 public:
  Matrix() = default;
  Matrix(Index rows, Index cols)
      : rows_(rows),
        cols_(cols),
        storage_(static_cast<T*>(allocate_zeroed(rows * cols * sizeof(T))), FreeMemory{}) {}
  Matrix(const Matrix&) = delete;
  Matrix& operator=(const Matrix&) = delete;
  Matrix(Matrix&&) noexcept = default;
  Matrix& operator=(Matrix&&) noexcept = default;
  ~Matrix() = default;

  View<T> view() { return {storage_.get(), rows_, cols_, cols_}; }
  View<const T> view() const { return {storage_.get(), rows_, cols_, cols_}; }
  T* operator[](Index row) { return view()[row]; }
  const T* operator[](Index row) const { return view()[row]; }
  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  std::span<T> values() { return {storage_.get(), static_cast<std::size_t>(rows_ * cols_)}; }
  /// Keeps the values alive, for a message that may outlive the matrix.
  std::shared_ptr<const void> storage() const { return storage_; }

  /// Reallocates, losing the contents, only if the shape differs.
  void reshape(Index rows, Index cols) {
    if (rows != rows_ || cols != cols_) *this = Matrix(rows, cols);
  }

 private:
  Index rows_ = 0;
  Index cols_ = 0;
  std::shared_ptr<T> storage_;
};

template <class From, class To>
void copy(View<From> from, View<To> to) {
  for (Index i = 0; i < from.rows; ++i) {
    if constexpr (std::is_same_v<std::remove_const_t<From>, To>) {
      std::copy_n(from[i], from.cols, to[i]);
    } else {
      std::transform(from[i], from[i] + from.cols, to[i],
                     [](From x) { return static_cast<To>(x); });
    }
  }
}

template <class T>
void fill(View<T> view, std::type_identity_t<T> value) {
  for (Index i = 0; i < view.rows; ++i) std::fill_n(view[i], view.cols, value);
}

template <class T>
bool is_zero(View<T> view) {
  for (Index i = 0; i < view.rows; ++i) {
    int nonzero = 0;
    for (const T x : view.row(i)) nonzero |= static_cast<int>(x != 0);
    if (nonzero != 0) return false;
  }
  return true;
}

/// Copies the upper triangle onto the lower one.
template <class T>
void mirror_upper(View<T> square) {
  constexpr Index kBlock = 32;
  for (Index first = 0; first < square.cols; first += kBlock) {
    for (Index i = first; i < square.rows; ++i) {
      for (Index j = first; j < std::min(first + kBlock, i); ++j) square[i][j] = square[j][i];
    }
  }
}

}  // namespace linalg

using linalg::ConstView;
using linalg::Matrix;
using linalg::View;

}  // namespace bcdnet
