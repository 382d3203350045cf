#include "linalg/products.hpp"

#include <cblas.h>

#include <cmath>

#include "linalg/loops.hpp"
#include "linalg/onednn.hpp"
#include "linalg/runtime.hpp"

namespace bcdnet::linalg {
namespace {

constexpr Index kKernelWidth = 16;  // ranges that are multiples of this leave no remainder loops

/// The multiple of kKernelWidth that makes a range worth a thread, at `flops` per item.
Index grain_for(double flops) {
  constexpr double kFlopsWorthAThread = 2e5;
  return kKernelWidth * (1 + static_cast<Index>(kFlopsWorthAThread / (kKernelWidth * flops + 1)));
}

double product_flops(Index m, Index n, Index k) {
  return 2.0 * static_cast<double>(m) * static_cast<double>(n) * static_cast<double>(k);
}

template <class T>
bool uses_onednn() {
  return std::is_same_v<T, float> && Runtime::backend() == Backend::onednn;
}

blasint blas_int(Index value) { return static_cast<blasint>(value); }

template <class T>
void serial_multiply(Operand<T> a, Operand<T> b, View<T> c, Write write, Rounding rounding) {
  if constexpr (std::is_same_v<T, float>) {
    // oneDNN takes a tenth of a second to compile this product, which only large ones repay.
    constexpr double kLarge = 5e8;
    constexpr double kWorthCompiling = 4e6;
    const double flops = product_flops(c.rows, c.cols, a.cols());
    if (uses_onednn<T>() && rounding == Rounding::none && !b.transposed &&
        flops >= kWorthCompiling && flops < kLarge &&
        std::min(c.rows, c.cols) >= 2 * kKernelWidth && onednn::has_avx512())
      return onednn::multiply_directly(a, b.view, c, write);
    if (uses_onednn<T>() &&
        (rounding == Rounding::bf16 || !Runtime::blas_suits_cpu() || flops >= kLarge))
      return onednn::multiply(a, b, c, write, rounding);
  }
  const auto call = [&](auto gemm) {
    gemm(CblasRowMajor, a.transposed ? CblasTrans : CblasNoTrans,
         b.transposed ? CblasTrans : CblasNoTrans, blas_int(c.rows), blas_int(c.cols),
         blas_int(a.cols()), 1, a.view.data, blas_int(a.view.stride), b.view.data,
         blas_int(b.view.stride), write == Write::add ? 1 : 0, c.data, blas_int(c.stride));
  };
  if constexpr (std::is_same_v<T, float>) {
    call(cblas_sgemm);
  } else {
    call(cblas_dgemm);
  }
}

template <class T>
void blas_add_gram(View<const T> a, View<T> gram, Write write) {
  const auto call = [&](auto syrk) {
    syrk(CblasRowMajor, CblasUpper, CblasTrans, blas_int(a.cols), blas_int(a.rows), 1, a.data,
         blas_int(a.stride), write == Write::add ? 1 : 0, gram.data, blas_int(gram.stride));
  };
  if constexpr (std::is_same_v<T, float>) {
    call(cblas_ssyrk);
  } else {
    call(cblas_dsyrk);
  }
}

/// Rows [begin, end) of the upper triangle.
template <class T>
void add_gram_rows(View<const T> a, View<T> gram, Index begin, Index end, Rounding rounding,
                   Write write) {
  const auto add_block = [&](Index top, Index bottom, Index left) {
    if (left == a.cols) return;
    serial_multiply<T>(transposed(a.col_range(top, bottom)), a.col_range(left, a.cols),
                       gram.row_range(top, bottom).col_range(left, a.cols), write, rounding);
  };
  // oneDNN has no symmetric product. Its strips waste some work, but beat an outdated BLAS kernel.
  if (uses_onednn<T>() && (rounding == Rounding::bf16 || !Runtime::blas_suits_cpu())) {
    const Index strip = a.cols <= 512 ? 64 : 128;
    for (Index top = begin; top < end; top += strip)
      add_block(top, std::min(top + strip, end), top);
  } else {
    blas_add_gram(a.col_range(begin, end), gram.row_range(begin, end).col_range(begin, end), write);
    add_block(begin, end, end);
  }
}

template <class T>
void finish_rows(View<T> c, Finish<T> finish) {
  if (finish.bias == nullptr && !finish.clamps()) return;
  vectorised(0, c.rows, [=](Index i) {
    if (finish.bias != nullptr) add_scaled(T{1}, finish.bias, c[i], c.cols);
    if (!finish.clamps()) return;
    for (T& x : c.row(i)) x = std::min(std::max(x, finish.low), finish.high);
  });
}

}  // namespace

template <class T>
void multiply(std::type_identity_t<Operand<T>> a, std::type_identity_t<Operand<T>> b, View<T> c,
              Write write, Rounding rounding) {
  if (c.rows == 0 || c.cols == 0) return;
  if (a.cols() == 0) {
    if (write == Write::overwrite) fill(c, 0);
    return;
  }
  Runtime::count_flops(product_flops(c.rows, c.cols, a.cols()));
  if (c.rows >= c.cols) {
    parallel_for(c.rows, grain_for(product_flops(1, c.cols, a.cols())), [&](Index i, Index end) {
      serial_multiply(a.row_range(i, end), b, c.row_range(i, end), write, rounding);
    });
  } else {
    parallel_for(c.cols, grain_for(product_flops(c.rows, 1, a.cols())), [&](Index j, Index end) {
      serial_multiply(a, b.col_range(j, end), c.col_range(j, end), write, rounding);
    });
  }
}

template <class T>
void add_gram(ConstView<T> a, View<T> gram, Rounding rounding, Write write) {
  if (a.rows == 0 && write == Write::overwrite) fill(gram, 0);
  if (a.rows == 0) return;
  Runtime::count_flops(product_flops(a.cols, a.cols + 1, a.rows) / 2);
  const Index parts = std::clamp<Index>(a.cols / (2 * kKernelWidth), 1, available_threads());
  const auto bound = [&](Index part) -> Index {  // equal areas of the triangle
    if (part == parts) return a.cols;
    const double share = 1 - std::sqrt(1 - static_cast<double>(part) / static_cast<double>(parts));
    return std::llround(share * static_cast<double>(a.cols) / kKernelWidth) * kKernelWidth;
  };
  parallel_for(parts, 1, [&](Index first, Index last) {
    if (bound(first) < bound(last))
      add_gram_rows(a, gram, bound(first), bound(last), rounding, write);
  });
}

template <class T>
void PackedOperand<T>::pack(Operand<T> b, Rounding rounding) {
  source_ = b;
  if constexpr (std::is_same_v<T, float>) {
    if (uses_onednn<T>() && onednn::gains_by_packing()) onednn::pack(b, rounding, packed_);
  }
}

template <class T>
void PackedOperand<T>::multiply(View<const T> a, View<T> c, Finish<T> finish) const {
  Runtime::count_flops(product_flops(c.rows, c.cols, a.cols));
  parallel_for(c.rows, grain_for(product_flops(1, c.cols, a.cols)), [&](Index begin, Index end) {
    const View<T> rows = c.row_range(begin, end);
    if constexpr (std::is_same_v<T, float>) {
      if (packed_) return onednn::multiply(a.row_range(begin, end), *packed_, rows, finish);
      if (uses_onednn<T>() && std::min(c.cols, a.cols) >= kKernelWidth) {
        onednn::multiply(a.row_range(begin, end), source_, rows, Write::overwrite, Rounding::none);
        return finish_rows(rows, finish);
      }
    }
    serial_multiply<T>(a.row_range(begin, end), source_, rows, Write::overwrite, Rounding::none);
    finish_rows(rows, finish);
  });
}

template void multiply<float>(Operand<float>, Operand<float>, View<float>, Write, Rounding);
template void multiply<double>(Operand<double>, Operand<double>, View<double>, Write, Rounding);
template void add_gram<float>(View<const float>, View<float>, Rounding, Write);
template void add_gram<double>(View<const double>, View<double>, Rounding, Write);
template class PackedOperand<float>;
template class PackedOperand<double>;

}  // namespace bcdnet::linalg
