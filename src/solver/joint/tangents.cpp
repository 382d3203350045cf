#include "solver/joint/tangents.hpp"

#include "linalg/loops.hpp"

namespace bcdnet::solver::joint {

Tangents::Tangents(const Shape& shape, Index most_samples)
    : shape_(&shape), seed_(shape.outputs(), shape.inputs() * most_samples) {
  Index widest = 0;
  for (int l = 0; l <= shape.head(); ++l) {
    inputs_.emplace_back(shape.layout.inputs(l), seed_.cols());
    for (auto* matrices : {&tangents_, &tangent_shifts_, &shifts_})
      matrices->emplace_back(shape.layout.outputs(l), seed_.cols());
    widest = std::max(widest, shape.layout.outputs(l));
  }
  summed_.reshape(widest, most_samples);
}

View<double> Tangents::forward(const Pass& pass) {
  pass_ = &pass;
  const Index n = pass.samples();
  columns_ = shape_->inputs() * n;
  linalg::fill(part(inputs_[0]), 0);
  for (Index j = 0; j < shape_->inputs(); ++j) std::fill_n(inputs_[0][j] + j * n, n, 1);
  for (int l = 0;; ++l) {
    const View<double> tangent = part(tangents_[l]);
    linalg::multiply(pass.weights(l), part(inputs_[l]), tangent);
    if (l == shape_->head()) return tangent;
    linalg::for_each_row(tangent,
                         [=, above = part(inputs_[l + 1]), slopes = pass.slopes(l)](Index i) {
                           for (Index first = 0; first < tangent.cols; first += n) {
#pragma omp simd
                             for (Index s = 0; s < n; ++s)
                               above[i][first + s] = slopes[i][s] * tangent[i][first + s];
                           }
                         });
  }
}

/// u_l = h' ⊙ Wᵀ u_{l+1} and v_l = h' ⊙ Wᵀ v_{l+1} + h'' ⊙ ż_l ⊙ Wᵀ u_{l+1}, from u = top and v =
/// 0.
void Tangents::backward(View<const double> top) {
  const Index n = pass_->samples();
  linalg::copy(top, part(tangent_shifts_.back()));
  for (int l = shape_->head() - 1; l >= 0; --l) {
    const View<double> u = part(tangent_shifts_[l]);
    const View<double> v = part(shifts_[l]);
    const auto weights = linalg::transposed(pass_->weights(l + 1));
    linalg::multiply(weights, part(tangent_shifts_[l + 1]), u);
    linalg::multiply(weights, part(shifts_[l + 1]), v);
    linalg::for_each_row(u, [=, tangent = part(tangents_[l]), slopes = pass_->slopes(l),
                             bends = pass_->bends(l)](Index i) {
      for (Index first = 0; first < u.cols; first += n) {
#pragma omp simd
        for (Index s = 0; s < n; ++s) {
          const Index c = first + s;
          v[i][c] = slopes[i][s] * v[i][c] + bends[i][s] * tangent[i][c] * u[i][c];
          u[i][c] *= slopes[i][s];
        }
      }
    });
  }
}

void Tangents::add_cross(View<const double> top, std::span<double> cross) {
  backward(top);
  const Index n = pass_->samples();
  for (int l = 0; l <= shape_->head(); ++l) {
    const View<double> layer = shape_->layout.layer(cross.data(), l);
    linalg::multiply(part(tangent_shifts_[l]), linalg::transposed(part(inputs_[l])),
                     layer.left(layer.cols - 1), linalg::Write::add);
    const View<double> summed = summed_.view().top(layer.rows).left(n);
    linalg::fill(summed, 0);
    for (Index first = 0; first < columns_; first += n)
      linalg::add_scaled(1, shifts_[l].view().col_range(first, first + n), summed);
    linalg::multiply(summed, linalg::transposed(pass_->input(l)), layer, linalg::Write::add);
  }
}

template <class T>
View<T> Tangents::rows(Index output, std::span<const double> roots, View<T> room) {
  linalg::fill(part(seed_), 0);
  std::ranges::copy(roots, seed_[output]);
  backward(part(seed_));
  std::vector<Index> kept;
  for (Index c = 0; c < columns_; ++c) {
    if (roots[c] != 0) kept.push_back(c);
  }
  linalg::parallel_for(std::ssize(kept), 64, [&](Index begin, Index end) {
    std::vector<T> a, tangent;
    linalg::vectorised(begin, end, [&](Index r) {
      const Index c = kept[r];
      for (int l = 0; l <= shape_->head(); ++l) {
        const View<T> layer = shape_->layout.layer(room[r], l);
        const View<const double> input = pass_->input(l);
        a.resize(layer.cols);
        tangent.assign(layer.cols, 0);
        for (Index j = 0; j < layer.cols; ++j) a[j] = static_cast<T>(input[j][c % input.cols]);
        for (Index j = 0; j + 1 < layer.cols; ++j) tangent[j] = static_cast<T>(inputs_[l][j][c]);
        for (Index i = 0; i < layer.rows; ++i) {
          const auto u = static_cast<T>(tangent_shifts_[l][i][c]);
          const auto v = static_cast<T>(shifts_[l][i][c]);
#pragma omp simd
          for (Index j = 0; j < layer.cols; ++j) layer[i][j] = u * tangent[j] + v * a[j];
        }
      }
    });
  });
  return room.top(std::ssize(kept));
}

template View<float> Tangents::rows(Index, std::span<const double>, View<float>);
template View<double> Tangents::rows(Index, std::span<const double>, View<double>);

}  // namespace bcdnet::solver::joint
