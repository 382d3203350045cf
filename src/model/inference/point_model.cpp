#include "model/inference/point_model.hpp"

#include <algorithm>
#include <cmath>

namespace bcdnet::model {
namespace {

Model network_with_only(const Model& member, const std::vector<PointOutput>& outputs) {
  Model network;
  network.architecture = member.architecture;
  network.architecture.widths.back() = std::ssize(outputs);
  network.input_mean = member.input_mean;
  network.input_scale = member.input_scale;
  network.layers = member.layers;
  const Layer& whole = member.layers.back();
  const std::int64_t inputs = std::ssize(whole.weight) / std::ssize(whole.bias);
  Layer& head = network.layers.back() = {};
  for (const PointOutput& output : outputs) {
    const auto row = whole.weight.begin() + output.index * inputs;
    head.weight.insert(head.weight.end(), row, row + inputs);
    head.bias.push_back(whole.bias[output.index]);
  }
  return network;
}

}  // namespace

template <class T>
PointModel<T>::PointModel(const Model& model)
    : inputs_(model.schema.width),
      outputs_(model.schema.outputs()),
      logarithms_(model.logarithms),
      calibration_(model.calibration) {
  const std::vector<double> totals = model.total_shares();
  std::vector<double> so_far(outputs_);
  for (const Model* member : model.members()) {
    std::vector<PointOutput> outputs;
    std::vector<double> gains;
    for (std::int64_t k = 0; k < outputs_; ++k) {
      if (member->share(k) == 0) continue;
      so_far[k] += member->share(k);
      outputs.push_back({k, member->share(k) / totals[k]});
      gains.push_back(member->share(k) / so_far[k]);
    }
    if (outputs.empty()) continue;
    members_.push_back({PointNetwork<T>(network_with_only(*member, outputs)), outputs, gains});
    network_scratch_ =
        std::max<std::size_t>(network_scratch_, members_.back().network.scratch_size());
  }
}

template <class T>
std::size_t PointModel<T>::scratch_size() const {
  return inputs_ + network_scratch_ * sizeof(T) / sizeof(double) + 1;
}

template <class T>
bool PointModel<T>::evaluate(const double* x, PointResults out, void* scratch) const {
  auto* seen = static_cast<double*>(scratch);
  fill(out, 0);
  PointResults blended = out;
  if (out.upper != nullptr) blended.deviation = out.upper;
  if (take_logarithms(x, seen) && blend(seen, blended, reinterpret_cast<T*>(seen + inputs_))) {
    if (out.upper != nullptr) {
      calibration_.bounds(out.level, {seen, seen + inputs_}, {out.y, out.y + outputs_}, out.upper,
                          out.lower, out.upper);
      for (double* bound : {out.lower, out.upper}) logarithms_.undo(bound);
    }
    undo_logarithms(x, out);
    if (std::all_of(out.y, out.y + outputs_, [](double y) { return std::isfinite(y); }))
      return true;
  }
  fill(out, NAN);
  return false;
}

template <class T>
bool PointModel<T>::take_logarithms(const double* x, double* seen) const {
  std::copy_n(x, inputs_, seen);
  for (const Logarithm& log : logarithms_.inputs) {
    if (!log.takes(x[log.index])) return false;
    seen[log.index] = log.of(x[log.index]);
  }
  return true;
}

/// West's running mean and squares. An output that is not finite leaves NaN or infinity in `y`.
template <class T>
bool PointModel<T>::blend(const double* seen, PointResults out, T* scratch) const {
  for (const auto& [network, outputs, gains] : members_) {
    const T* z = network.forward(seen, scratch, out.jacobian != nullptr);
    if (z == nullptr) return false;
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      const auto [k, share] = outputs[i];
      const double surprise = z[i] - out.y[k];
      out.y[k] += gains[i] * surprise;
      if (out.deviation != nullptr)
        out.deviation[k] += share * (1 - gains[i]) * surprise * surprise;
    }
    if (out.jacobian != nullptr) network.add_jacobian(outputs, scratch, out.jacobian);
  }
  for (std::int64_t k = 0; out.deviation != nullptr && k < outputs_; ++k)
    out.deviation[k] = std::sqrt(out.deviation[k]);
  return std::all_of(out.y, out.y + outputs_, [](double z) { return std::isfinite(z); });
}

template <class T>
void PointModel<T>::undo_logarithms(const double* x, PointResults out) const {
  for (const Logarithm& log : logarithms_.targets) {
    const double z = out.y[log.index];
    out.y[log.index] = log.inverse(z);
    if (out.deviation != nullptr) out.deviation[log.index] *= std::exp(z);
    if (out.jacobian == nullptr) continue;
    const double slope = log.inverse_slope(z);
    for (std::int64_t j = 0; j < inputs_; ++j) out.jacobian[log.index * inputs_ + j] *= slope;
  }
  if (out.jacobian == nullptr) return;
  for (const Logarithm& log : logarithms_.inputs) {
    const double slope = log.slope(x[log.index]);
    for (std::int64_t k = 0; k < outputs_; ++k) out.jacobian[k * inputs_ + log.index] *= slope;
  }
}

template <class T>
void PointModel<T>::fill(PointResults out, double value) const {
  for (double* values : {out.y, out.deviation, out.lower, out.upper}) {
    if (values != nullptr) std::fill_n(values, outputs_, value);
  }
  if (out.jacobian != nullptr) std::fill_n(out.jacobian, outputs_ * inputs_, value);
}

template class PointModel<float>;
template class PointModel<double>;

}  // namespace bcdnet::model
