#include "solver/joint/pass.hpp"

#include "linalg/loops.hpp"
#include "model/layers/smooth_activation.hpp"

namespace bcdnet::solver::joint {
namespace {

void activate(Activation activation, View<double> z, View<double> slopes) {
  if (model::is_smooth(activation)) {
    return linalg::for_each_row(
        z, [=](Index i) { model::apply_smooth(activation, z[i], slopes[i], z.cols); });
  }
  linalg::for_each_row(z, [=, h = model::clamped_affine<double>(activation)](Index i) {
    for (Index s = 0; s < z.cols; ++s) {
      const double free = h.slope * z[i][s] + h.offset;
      z[i][s] = h.project(free);
      slopes[i][s] = z[i][s] == free ? h.slope : 0;
    }
  });
}

/// The piecewise linear activations have none, and keep their zeros.
void write_bends(Activation activation, View<const double> z, View<double> bends) {
  const auto write = [=](auto bend_at) {
    linalg::for_each_row(z, [=](Index i) {
#pragma omp simd
      for (Index s = 0; s < z.cols; ++s) bends[i][s] = bend_at(z[i][s]);
    });
  };
  if (activation == Activation::tanh) {
    write([](double x) {
      const auto [value, slope] = model::tanh_at(x);
      return -2 * value * slope;
    });
  } else if (activation == Activation::silu) {
    write([](double x) {
      const double sigmoid = 1 / (1 + model::saturating_exp(-x));
      return sigmoid * (1 - sigmoid) * (2 + x * (1 - 2 * sigmoid));
    });
  } else if (activation == Activation::gelu) {
    write([](double x) {
      return (2 - x * x) * model::saturating_exp(-x * x / 2) * std::numbers::inv_sqrtpi /
             std::numbers::sqrt2;
    });
  }
}

}  // namespace

Pass::Pass(const Shape& shape, Index most_samples, bool keeps_bends) : shape_(&shape) {
  for (int l = 0; l <= shape.head(); ++l) {
    const Index units = shape.layout.outputs(l);
    std::ranges::fill(values_.emplace_back(units + 1, most_samples).view().row(units), 1);
    if (l == shape.head()) break;
    slopes_.emplace_back(units, most_samples);
    if (keeps_bends) bends_.emplace_back(units, most_samples);
    shifts_.emplace_back(units, most_samples);
  }
}

View<const double> Pass::input(int layer) const {
  return layer == 0 ? x_ : values_[layer - 1].view().left(samples());
}

View<double> Pass::forward(std::span<const double> parameters, View<const double> x) {
  parameters_ = parameters.data();
  x_ = x;
  for (int l = 0;; ++l) {
    const View<double> z = values_[l].view().top(shape_->layout.outputs(l)).left(samples());
    linalg::multiply(layer(l), input(l), z);
    if (l == shape_->head()) return z;
    if (!bends_.empty()) write_bends(shape_->activations[l], z, bends_[l].view());
    activate(shape_->activations[l], z, slopes_[l].view());
  }
}

void Pass::add_cross(View<const double> top, std::span<double> cross) {
  for (int l = shape_->head();; --l) {
    linalg::multiply(top, linalg::transposed(input(l)), shape_->layout.layer(cross.data(), l),
                     linalg::Write::add);
    if (l == 0) return;
    const View<double> below = shifts_[l - 1].view().left(samples());
    linalg::multiply(linalg::transposed(weights(l)), top, below);
    linalg::for_each_row(below, [=, slope = slopes(l - 1)](Index i) {
#pragma omp simd
      for (Index s = 0; s < below.cols; ++s) below[i][s] *= slope[i][s];
    });
    top = below;
  }
}

}  // namespace bcdnet::solver::joint
