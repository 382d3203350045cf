#include "model/inference/point_network.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/loops.hpp"
#include "model/layers/activation.hpp"
#include "model/layers/encoding_layers.hpp"
#include "model/layers/smooth_activation.hpp"

namespace bcdnet::model {

template <class T>
PointNetwork<T>::PointNetwork(const Model& model)
    : architecture_(model.architecture), starts_{0}, mean_(model.input_mean) {
  for (const Index width : architecture_.widths) starts_.push_back(starts_.back() + width);
  for (const double scale : model.input_scale) inverse_scale_.push_back(1 / scale);
  for (const Layer& layer : model.layers) {
    const std::size_t outputs = layer.bias.size();
    const std::size_t inputs = layer.weight.size() / outputs;
    std::vector<T>& by_input = weights_.emplace_back(layer.weight.size());
    for (std::size_t i = 0; i < layer.weight.size(); ++i)
      by_input[i % inputs * outputs + i / inputs] = static_cast<T>(layer.weight[i]);
    biases_.emplace_back(layer.bias.begin(), layer.bias.end());
  }
}

template <class T>
void PointNetwork<T>::add_product(int layer, const T* in, T* out) const {
  const Index inputs = architecture_.widths[layer];
  const Index outputs = architecture_.widths[layer + 1];
  const T* weights = weights_[layer].data();
  linalg::vectorised(0, 1, [=](Index /*sample*/) {
    Index j = 0;
    for (; j + 4 <= inputs; j += 4) {  // four rows share each load and store
      const T* w = weights + j * outputs;
      const T a0 = in[j], a1 = in[j + 1], a2 = in[j + 2], a3 = in[j + 3];
#pragma omp simd
      for (Index i = 0; i < outputs; ++i) {
        out[i] +=
            (a0 * w[i] + a1 * w[outputs + i]) + (a2 * w[2 * outputs + i] + a3 * w[3 * outputs + i]);
      }
    }
    for (; j < inputs; ++j) linalg::add_scaled(in[j], weights + j * outputs, out, outputs);
  });
}

template <class T>
void PointNetwork<T>::add_skips(int level, T* levels) const {
  for (const Skip& skip : architecture_.skips) {
    if (skip.to != level) continue;
    linalg::add_scaled(T{1}, levels + starts_[skip.from], levels + starts_[level],
                       architecture_.widths[level]);
  }
}

template <class T>
void PointNetwork<T>::activate(int layer, T* z, T* slopes) const {
  const Index width = architecture_.widths[layer + 1];
  const Activation kind = architecture_.activations[layer];
  linalg::vectorised(0, 1, [=](Index /*sample*/) {
    if (is_smooth(kind)) return apply_smooth(kind, z, slopes, width);
    const ClampedAffine<T> h = clamped_affine<T>(kind);
    for (Index i = 0; i < width; ++i) z[i] = h.project(h.slope * z[i] + h.offset);
    if (slopes == nullptr) return;
    for (Index i = 0; i < width; ++i) slopes[i] = z[i] > h.low && z[i] < h.high ? h.slope : 0;
  });
}

template <class T>
const T* PointNetwork<T>::forward(const double* x, T* scratch, bool with_slopes) const {
  const bool clips = architecture_.encoding_layers > 0;
  for (Index j = 0; j < architecture_.widths[0]; ++j) {
    const double scaled = (x[j] - mean_[j]) * inverse_scale_[j];
    if (!std::isfinite(x[j]) || (!clips && std::abs(scaled) > kBeyondEveryKnot)) return nullptr;
    scratch[j] = static_cast<T>(std::clamp(scaled, -kBeyondEveryKnot, kBeyondEveryKnot));
  }
  for (int l = 0; l < architecture_.layers(); ++l) {
    T* z = scratch + starts_[l + 1];
    std::ranges::copy(biases_[l], z);
    add_product(l, scratch + starts_[l], z);
    add_skips(l + 1, scratch);
    if (l < architecture_.hidden_layers()) activate(l, z, with_slopes ? z + units() : nullptr);
  }
  return scratch + starts_[architecture_.layers()];
}

/// From a change of the inputs to that of every level.
template <class T>
void PointNetwork<T>::push_forward(const T* slopes, T* tangents) const {
  for (int l = 0; l < architecture_.layers(); ++l) {
    add_product(l, tangents + starts_[l], tangents + starts_[l + 1]);
    add_skips(l + 1, tangents);
    if (l == architecture_.hidden_layers()) break;
    for (Index i = starts_[l + 1]; i < starts_[l + 2]; ++i) tangents[i] *= slopes[i];
  }
}

/// From a weighting of the outputs to its gradient in every level.
template <class T>
void PointNetwork<T>::pull_back(const T* slopes, T* adjoints) const {
  for (int l = architecture_.hidden_layers(); l >= 0; --l) {
    const Index outputs = architecture_.widths[l + 1];
    T* above = adjoints + starts_[l + 1];
    for (Index i = 0; l < architecture_.hidden_layers() && i < outputs; ++i)
      above[i] *= slopes[starts_[l + 1] + i];
    for (const Skip& skip : architecture_.skips) {
      if (skip.to == l + 1) linalg::add_scaled(T{1}, above, adjoints + starts_[skip.from], outputs);
    }
    linalg::vectorised(0, architecture_.widths[l],
                       [=, below = adjoints + starts_[l], weights = weights_[l].data()](Index j) {
                         below[j] += linalg::dot<T>(weights + j * outputs, above, outputs);
                       });
  }
}

template <class T>
void PointNetwork<T>::add_jacobian(std::span<const PointOutput> places, T* scratch,
                                   double* jacobian) const {
  const Index inputs = architecture_.widths.front();
  const Index outputs = architecture_.widths.back();
  const T* slopes = scratch + units();
  T* at_inputs = scratch + 2 * units();
  T* at_outputs = at_inputs + starts_[architecture_.layers()];
  // A pass for each input or for each output, whichever are fewer.
  const bool by_input = inputs < outputs;
  for (Index pass = 0; pass < std::min(inputs, outputs); ++pass) {
    std::fill_n(at_inputs, units(), 0);
    (by_input ? at_inputs : at_outputs)[pass] = 1;
    by_input ? push_forward(slopes, at_inputs) : pull_back(slopes, at_inputs);
    for (Index other = 0; other < std::max(inputs, outputs); ++other) {
      const Index k = by_input ? other : pass;
      const Index j = by_input ? pass : other;
      jacobian[places[k].index * inputs + j] +=
          places[k].share * inverse_scale_[j] * (by_input ? at_outputs[k] : at_inputs[j]);
    }
  }
}

template class PointNetwork<float>;
template class PointNetwork<double>;

}  // namespace bcdnet::model
