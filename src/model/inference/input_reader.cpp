#include "model/inference/input_reader.hpp"

#include "linalg/loops.hpp"

namespace bcdnet::model {
namespace {

template <class Stored, class Mean, class T>
void scale_rows(const Stored* stored, const Mean* mean, const T* inverse_scale,
                std::span<const Index> rows, View<T> out) {
  linalg::for_each_row(out, [=](Index i) {
    const Index width = out.cols;
    // A block's rows are scattered, and short ones are soon done.
    const Index ahead = i + (width < 256 ? 8 : 2);
    if (ahead < out.rows) linalg::prefetch(stored + rows[ahead] * width, width);
    const Stored* x = stored + rows[i] * width;
    T* scaled = out[i];
#pragma omp simd
    for (Index j = 0; j < width; ++j) {
      scaled[j] = static_cast<T>(static_cast<Mean>(x[j]) - mean[j]) * inverse_scale[j];
    }
  });
}

}  // namespace

template <class T>
InputReader<T>::InputReader(const data::Shard& shard, std::span<const double> mean,
                            std::span<const double> scale, std::span<const Logarithm> logarithms)
    : shard_(&shard),
      logarithms_(logarithms),
      exact_mean_(mean.begin(), mean.end()),
      mean_(mean.begin(), mean.end()) {
  for (const double s : scale) inverse_scale_.push_back(static_cast<T>(1 / s));
}

template <class T>
void InputReader<T>::read(std::span<const Index> rows, View<T> out) const {
  if (shard_->schema.dense_width() == 0) return linalg::fill(out, 0);
  std::visit(
      [&]<class Stored>(const std::vector<Stored>& stored) {
        if constexpr (std::is_same_v<Stored, double>) {
          scale_rows(stored.data(), exact_mean_.data(), inverse_scale_.data(), rows, out);
        } else {
          scale_rows(stored.data(), mean_.data(), inverse_scale_.data(), rows, out);
        }
      },
      shard_->features);
  take_logarithms(rows, out);
}

template <class T>
void InputReader<T>::take_logarithms(std::span<const Index> rows, View<T> out) const {
  for (Index i = 0; i < out.rows && !logarithms_.empty(); ++i) {
    for (const Logarithm& log : logarithms_) {
      const double x = shard_->feature(rows[i], log.index);
      const Index j = shard_->schema.dense_before(log.index);
      out[i][j] = static_cast<T>(log.of(x) - exact_mean_[j]) * inverse_scale_[j];
    }
  }
}

template class InputReader<float>;
template class InputReader<double>;

}  // namespace bcdnet::model
