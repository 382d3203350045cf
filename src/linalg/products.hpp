// Matrix products for float and double, on all of this rank's threads.
#pragma once

#include <limits>
#include <memory>
#include <vector>

#include "linalg/matrix.hpp"

namespace bcdnet::linalg {

/// With bf16, a float product rounds its operands first and still sums in float.
enum class Rounding { none, bf16 };
enum class Write { overwrite, add };

/// A matrix or its transpose.
template <class T>
struct Operand {
  Operand(View<const T> stored, bool is_transposed = false)
      : view(stored), transposed(is_transposed) {}
  Operand(View<T> stored) : view(stored) {}

  Index rows() const { return transposed ? view.cols : view.rows; }
  Index cols() const { return transposed ? view.rows : view.cols; }
  Operand row_range(Index begin, Index end) const {
    return {transposed ? view.col_range(begin, end) : view.row_range(begin, end), transposed};
  }
  Operand col_range(Index begin, Index end) const {
    return {transposed ? view.row_range(begin, end) : view.col_range(begin, end), transposed};
  }

  View<const T> view;
  bool transposed = false;
};

template <class T>
Operand<std::remove_const_t<T>> transposed(View<T> view) {
  return {view, true};
}

/// c = a b, or c += a b.
template <class T>
void multiply(std::type_identity_t<Operand<T>> a, std::type_identity_t<Operand<T>> b, View<T> c,
              Write write = Write::overwrite, Rounding rounding = Rounding::none);

/// Adds aᵀa to the upper triangle of `gram`. What lies below the diagonal is unspecified after.
template <class T>
void add_gram(ConstView<T> a, View<T> gram, Rounding rounding = Rounding::none,
              Write write = Write::add);

/// Applied to each row of a product while it is still in cache: clamp(row + bias, low, high).
template <class T>
struct Finish {
  const T* bias = nullptr;
  T low = -std::numeric_limits<T>::infinity();
  T high = std::numeric_limits<T>::infinity();

  bool clamps() const { return low > -std::numeric_limits<T>::infinity(); }
};

namespace onednn {
class PackedWeights;
}

/// The right operand of many products, kept in the layout that the back end multiplies fastest.
template <class T>
class PackedOperand {
 public:
  /// `b` must stay alive, and be packed again when it changes.
  void pack(Operand<T> b, Rounding rounding = Rounding::none);
  /// c = finish(a b).
  void multiply(View<const T> a, View<T> c, Finish<T> finish = {}) const;

 private:
  Operand<T> source_{View<const T>{}};
  std::shared_ptr<onednn::PackedWeights> packed_;
};

}  // namespace bcdnet::linalg
