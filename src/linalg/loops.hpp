// Loops that use this rank's threads and this CPU's widest vectors.
#pragma once

#include <functional>

#include "linalg/matrix.hpp"

// Compiles a function once per instruction set; the loader picks one for the CPU.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && \
    !defined(__SANITIZE_ADDRESS__)
#if __GNUC__ >= 12
#define BCDNET_AVX_TARGETS \
  "arch=x86-64-v4", "arch=x86-64-v3"  // AVX2 alone has no fused multiply-add
#else
#define BCDNET_AVX_TARGETS "avx512f", "avx2"
#endif
#define BCDNET_FOR_EACH_CPU __attribute__((flatten, target_clones(BCDNET_AVX_TARGETS, "default")))
#else
#define BCDNET_FOR_EACH_CPU
#endif

namespace bcdnet::linalg {

/// Cuts [0, total) into one contiguous range per thread, at multiples of `grain`. Inside `body`
/// all linear algebra, and any further parallel_for, runs on the calling thread alone.
void parallel_for(Index total, Index grain, const std::function<void(Index, Index)>& body);

/// How many ranges a parallel_for that starts here can have.
int available_threads();
/// Which thread this is, from 0, in the outermost parallel_for.
int thread_index();

/// Calls `row(i)` for i in [begin, end), with `row` inlined and vectorised for this CPU.
/// It is static because GCC 14 can crash on clones that the linker may merge.
template <class Row>
BCDNET_FOR_EACH_CPU static void vectorised(Index begin, Index end, Row row) {
  for (Index i = begin; i < end; ++i) row(i);
}

/// Element-wise work on every row of `shape`, on all threads if there is enough of it.
template <class T, class Row>
void for_each_row(View<T> shape, Row row) {
  constexpr Index kElementsWorthAThread = 8192;
  parallel_for(shape.rows, kElementsWorthAThread / (shape.cols + 1) + 1,
               [&](Index begin, Index end) { vectorised(begin, end, row); });
}

template <class T>
T dot(const T* x, const T* y, Index count) {
  T sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index j = 0; j < count; ++j) sum += x[j] * y[j];
  return sum;
}

/// For a row that will soon be read, and that the hardware cannot foresee.
template <class T>
void prefetch(const T* x, Index count) {
  for (Index j = 0; j < count; j += 64 / sizeof(T)) __builtin_prefetch(x + j);
}

/// y += scale * x
template <class T>
void add_scaled(T scale, const T* x, T* y, Index count) {
#pragma omp simd
  for (Index j = 0; j < count; ++j) y[j] += scale * x[j];
}

/// y += scale * x
template <class T>
void add_scaled(std::type_identity_t<T> scale, ConstView<T> x, View<T> y) {
  for_each_row(y, [=](Index i) { add_scaled(scale, x[i], y[i], y.cols); });
}

}  // namespace bcdnet::linalg
