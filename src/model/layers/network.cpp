#include "model/layers/network.hpp"

#include <utility>

#include "linalg/loops.hpp"
#include "model/layers/smooth_activation.hpp"
#include "model/layers/sparse_entries.hpp"

namespace bcdnet::model {

namespace {

std::vector<Index> with_more_inputs(std::vector<Index> widths, Index count) {
  widths.front() += count;
  return widths;
}

}  // namespace

Layout::Layout(std::vector<Index> widths) : widths_(std::move(widths)), offsets_{0} {
  for (int l = 0; l + 1 < static_cast<int>(widths_.size()); ++l) {
    offsets_.push_back(offsets_.back() + outputs(l) * (inputs(l) + 1));
  }
}

void for_each_slice(Index rows, const std::function<void(Index, Index)>& body, Index grain) {
  constexpr Index kSliceRows = 256;
  linalg::parallel_for(rows, grain, [&](Index begin, Index end) {
    for (; begin < end; begin += kSliceRows) body(begin, std::min(begin + kSliceRows, end));
  });
}

template <class T>
Network<T>::Network(Architecture architecture, linalg::Rounding rounding, Index ramps,
                    Index table_rows)
    : architecture_(std::move(architecture)),
      layout_(with_more_inputs(architecture_.widths, ramps)),
      rounding_(rounding),
      parameters_(1, layout_.size() + table_rows * layout_.outputs(0)),
      packed_(architecture_.layers()),
      biases_(architecture_.layers()) {}

template <class T>
bool Network<T>::is_smooth(int layer) const {
  return layer < output_layer() && model::is_smooth(architecture_.activations[layer]);
}

template <class T>
ClampedAffine<T> Network<T>::activation(int layer) const {
  if (layer == output_layer() || is_smooth(layer)) return {};
  return clamped_affine<T>(architecture_.activations[layer]);
}

template <class T>
void Network<T>::repack(int first, int last) {
  for (int l = first; l < last; ++l) {
    // The output layer is cheap, and rounding it would show in the outputs.
    packed_[l].pack(linalg::transposed(weights(l).left(architecture_.widths[l])),
                    l == output_layer() ? linalg::Rounding::none : rounding_);
    biases_[l].resize(layout_.outputs(l));
    for (Index i = 0; i < layout_.outputs(l); ++i) biases_[l][i] = layer(l)[i][layout_.inputs(l)];
  }
}

template <class T>
void Network<T>::affine(int layer, const Levels<T>& a, View<T> out) const {
  packed_[layer].multiply(a[layer], out, {.bias = biases_[layer].data()});
  for (const Skip& skip : architecture_.skips) {
    if (skip.to == layer + 1) linalg::add_scaled(1, a[skip.from], out);
  }
  const ClampedAffine<T> h = activation(layer);
  if (h.slope == 1) return;
  linalg::for_each_row(out, [=](Index i) {
    for (T& z : out.row(i)) z = h.slope * z + h.offset;
  });
}

template <class T>
void Network<T>::look_up(const data::SparseRows& x, std::span<const Index> rows,
                         View<T> out) const {
  for_each_slice(out.rows, [&](Index begin, Index end) {
    for_each_looked_up<T>(
        x, rows.subspan(begin, end - begin), out.cols,
        [weights = table()](Index input) { return weights[input]; },
        [to = out.row_range(begin, end), slope = activation(0).slope](Index i, T value,
                                                                      const T* weights) {
          linalg::add_scaled(slope * value, weights, to[i], to.cols);
        });
  });
}

template <class T>
void Network<T>::project(int layer, View<T> values, View<T> slopes) const {
  if (is_smooth(layer)) {
    return linalg::for_each_row(values, [=, kind = architecture_.activations[layer]](Index i) {
      apply_smooth(kind, values[i], slopes.data ? slopes[i] : nullptr, values.cols);
    });
  }
  linalg::for_each_row(values, [=, h = activation(layer)](Index i) {
    for (T& x : values.row(i)) x = h.project(x);
  });
}

template <class T>
void Network<T>::forward(int layer, const Levels<T>& a) const {
  const ClampedAffine<T> h = activation(layer);
  const auto enters = [&](const Skip& skip) { return skip.to == layer + 1; };
  if (h.slope == 1 && !is_smooth(layer) &&
      std::none_of(architecture_.skips.begin(), architecture_.skips.end(), enters)) {
    packed_[layer].multiply(a[layer], a[layer + 1], {biases_[layer].data(), h.low, h.high});
  } else {
    affine(layer, a, a[layer + 1]);
    project(layer, a[layer + 1]);
  }
}

template class Network<float>;
template class Network<double>;

}  // namespace bcdnet::model
