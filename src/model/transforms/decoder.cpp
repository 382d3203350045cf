#include "model/transforms/decoder.hpp"

namespace bcdnet::model {

Decoder::Decoder(const Transforms& transforms, std::int64_t inputs, std::int64_t outputs)
    : transforms_(transforms), projection_(transforms), inputs_(inputs), outputs_(outputs) {}

void Decoder::decode(const double* x, const double* seen, PointResults out, double* scratch) const {
  add_state(seen, out);
  undo_logarithms(x, out);
  if (!transforms_.outputs_need_inputs()) return;
  projection_.apply(x, out.y, out.jacobian, inputs_, scratch);
  for (std::int64_t k = 0; out.lower != nullptr && k < outputs_; ++k) {
    out.lower[k] = std::min(out.lower[k], out.y[k]);
    out.upper[k] = std::max(out.upper[k], out.y[k]);
  }
}

void Decoder::add_state(const double* seen, PointResults out) const {
  for (std::int64_t k = 0; k < std::ssize(transforms_.state); ++k) {
    const auto [input, most] = transforms_.state[k];
    if (out.jacobian != nullptr) {
      double* const slopes = out.jacobian + k * inputs_;
      if (std::abs(out.y[k]) >= most) std::fill_n(slopes, inputs_, 0);
      slopes[input] += 1;
    }
    out.y[k] = seen[input] + std::clamp(out.y[k], -most, most);
    if (out.lower == nullptr) continue;
    out.lower[k] += seen[input];
    out.upper[k] += seen[input];
  }
}

void Decoder::undo_logarithms(const double* x, PointResults out) const {
  for (const Logarithm& log : transforms_.targets) {
    const double z = out.y[log.index];
    for (double* values : {out.y, out.lower, out.upper}) {
      if (values != nullptr) values[log.index] = log.inverse(values[log.index]);
    }
    if (out.deviation != nullptr) out.deviation[log.index] *= log.growth(z);
    if (out.jacobian == nullptr) continue;
    const double slope = log.inverse_slope(z);
    for (std::int64_t j = 0; j < inputs_; ++j) out.jacobian[log.index * inputs_ + j] *= slope;
  }
  if (out.jacobian == nullptr) return;
  for (const Logarithm& log : transforms_.inputs) {
    const double slope = log.slope(x[log.index]);
    for (std::int64_t k = 0; k < outputs_; ++k) out.jacobian[k * inputs_ + log.index] *= slope;
  }
}

}  // namespace bcdnet::model
