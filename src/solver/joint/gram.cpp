#include "solver/joint/gram.hpp"

#include "linalg/loops.hpp"

namespace bcdnet::solver::joint {
namespace {

enum class Pairs { all, ordered, equal };

std::vector<GramLayout::Pair> pairs_of(Index firsts, Index seconds, Pairs which) {
  std::vector<GramLayout::Pair> pairs;
  for (int i = 0; i < firsts; ++i) {
    const Index end = which == Pairs::equal ? i + 1 : seconds;
    for (int j = which == Pairs::all ? 0 : i; j < end; ++j) pairs.push_back({i, j});
  }
  return pairs;
}

template <class T>
void set_products(const T* x, const T* y, T* out, Index count) {
#pragma omp simd
  for (Index s = 0; s < count; ++s) out[s] = x[s] * y[s];
}

template <class T>
void add_products(const T* x, const T* y, T* out, Index count) {
#pragma omp simd
  for (Index s = 0; s < count; ++s) out[s] += x[s] * y[s];
}

template <class T>
View<T> narrowed(View<const double> from, Matrix<T>& room) {
  const View<T> to = room.view().top(from.rows).left(from.cols);
  linalg::for_each_row(to, [=](Index i) {
#pragma omp simd
    for (Index s = 0; s < to.cols; ++s) to[i][s] = static_cast<T>(from[i][s]);
  });
  return to;
}

}  // namespace

GramLayout::GramLayout(const Shape& shape) : shape_(&shape) {
  const model::Layout& layout = shape.layout;
  for (int l = 0; l <= shape.head(); ++l) {
    for (int m = l; m <= shape.head(); ++m) {
      const Pairs inputs = l == m ? Pairs::ordered : Pairs::all;
      const Pairs units = l == shape.head() ? Pairs::equal : inputs;
      blocks_.push_back({l, m, pairs_of(layout.outputs(l), layout.outputs(m), units),
                         pairs_of(layout.inputs(l) + 1, layout.inputs(m) + 1, inputs), size_});
      size_ += std::ssize(blocks_.back().units) * std::ssize(blocks_.back().inputs);
    }
  }
}

template <class From, class To>
void GramLayout::unpack(const From* entries, View<To> upper) const {
  const model::Layout& layout = shape_->layout;
  const Index head = layout.offset(shape_->head());
  linalg::fill(upper.row_range(head, upper.rows).col_range(head, upper.cols), 0);
  for (const Block& block : blocks_) {
    const int l = block.first_layer;
    const int m = block.second_layer;
    const Index rows = layout.inputs(l) + 1;
    const Index cols = layout.inputs(m) + 1;
    const View<const From> sums = block.within(entries);
    linalg::for_each_row(sums, [&](Index r) {
      const Index top = layout.offset(l) + block.units[r].first * rows;
      const Index left = layout.offset(m) + block.units[r].second * cols;
      const View<To> part = upper.row_range(top, top + rows).col_range(left, left + cols);
      const From* next = sums[r];
      for (Index i = 0; i < rows; ++i) {
        for (Index j = 0; l == m && j < i; ++j) part[i][j] = part[j][i];
        for (Index j = l == m ? i : 0; j < cols; ++j) part[i][j] = static_cast<To>(*next++);
      }
    });
  }
}

template <class T>
GramSummer<T>::GramSummer(const Shape& shape, const GramLayout& layout, Index most_samples)
    : shape_(&shape), layout_(&layout), stride_(linalg::whole_cache_lines<T>(most_samples)) {
  Index widest = 0;
  for (int l = 0; l <= shape.head(); ++l) {
    inputs_.emplace_back(shape.layout.inputs(l) + 1, stride_);
    if (l < shape.head())
      derivatives_.emplace_back(shape.layout.outputs(l), shape.outputs() * stride_);
    widest = std::max(widest, shape.layout.outputs(l));
  }
  Index most_inputs = 0;
  Index most_units = 0;
  for (const GramLayout::Block& block : layout.blocks()) {
    most_inputs = std::max(most_inputs, std::ssize(block.inputs));
    most_units = std::max(most_units, std::ssize(block.units));
  }
  roots_.reshape(shape.outputs(), stride_);
  weights_.reshape(widest, widest);
  slopes_.reshape(widest, stride_);
  input_pairs_.reshape(std::min(most_inputs, kPairsAtOnce), stride_);
  unit_pairs_.reshape(most_units, stride_);
}

/// D_l = h'(z_l) ⊙ W_{l+1}ᵀ D_{l+1} for every output at once, from the diagonal `roots` at the
/// head.
template <class T>
void GramSummer<T>::differentiate(const Pass& pass, View<const double> roots) {
  const Index samples = pass.samples();
  const Index outputs = shape_->outputs();
  const View<const T> top = narrowed(roots, roots_);
  for (int l = shape_->head() - 1; l >= 0; --l) {
    const View<const T> weights = narrowed(pass.weights(l + 1), weights_);
    const View<const T> slopes = narrowed(pass.slopes(l), slopes_);
    const View<T> d = derivatives_[l].view().left(outputs * samples);
    const bool under_head = l + 1 == shape_->head();
    if (!under_head)
      linalg::multiply(linalg::transposed(weights), derivatives_[l + 1].view().left(d.cols), d);
    linalg::for_each_row(d, [=](Index unit) {
      for (Index k = 0; k < outputs; ++k) {
        T* const row = d[unit] + k * samples;
        if (under_head) {
          const T weight = weights[k][unit];
#pragma omp simd
          for (Index s = 0; s < samples; ++s) row[s] = weight * top[k][s];
        }
        set_products(row, slopes[unit], row, samples);
      }
    });
  }
}

template <class T>
View<const T> GramSummer<T>::pair_inputs(const GramLayout::Block& block, Index first_pair,
                                         Index samples) {
  const Index count = std::min(kPairsAtOnce, std::ssize(block.inputs) - first_pair);
  const View<T> pairs = input_pairs_.view().top(count).left(samples);
  const View<const T> first = inputs_[block.first_layer].view();
  const View<const T> second = inputs_[block.second_layer].view();
  linalg::for_each_row(pairs, [&](Index r) {
    const auto [i, j] = block.inputs[first_pair + r];
    set_products(first[i], second[j], pairs[r], samples);
  });
  return pairs;
}

template <class T>
View<const T> GramSummer<T>::pair_units(const GramLayout::Block& block, Index samples) {
  const View<T> pairs = unit_pairs_.view().top(std::ssize(block.units)).left(samples);
  const int head = shape_->head();
  linalg::for_each_row(pairs, [&](Index r) {
    const auto [i, j] = block.units[r];
    if (block.first_layer == head) return set_products(roots_[i], roots_[j], pairs[r], samples);
    const T* const first = derivatives_[block.first_layer][i];
    if (block.second_layer == head)
      return set_products(first + j * samples, roots_[j], pairs[r], samples);
    const T* const second = derivatives_[block.second_layer][j];
    set_products(first, second, pairs[r], samples);
    for (Index k = 1; k < shape_->outputs(); ++k)
      add_products(first + k * samples, second + k * samples, pairs[r], samples);
  });
  return pairs;
}

template <class T>
void GramSummer<T>::add(const Pass& pass, View<const double> roots, T* entries) {
  differentiate(pass, roots);
  for (int l = 0; l <= shape_->head(); ++l) narrowed(pass.input(l), inputs_[l]);
  for (const GramLayout::Block& block : layout_->blocks()) {
    const View<const T> units = pair_units(block, pass.samples());
    for (Index first = 0; first < std::ssize(block.inputs); first += kPairsAtOnce) {
      const View<const T> inputs = pair_inputs(block, first, pass.samples());
      linalg::multiply(units, linalg::transposed(inputs),
                       block.within(entries).col_range(first, first + inputs.rows),
                       linalg::Write::add);
    }
  }
}

template void GramLayout::unpack(const float*, View<float>) const;
template void GramLayout::unpack(const float*, View<double>) const;
template void GramLayout::unpack(const double*, View<double>) const;
template class GramSummer<float>;
template class GramSummer<double>;

}  // namespace bcdnet::solver::joint
