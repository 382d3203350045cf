#include "model/inference/point_model.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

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

template <class Value>
bool all_finite(const Value* values, std::int64_t count) {
  return std::all_of(values, values + count, [](Value value) { return std::isfinite(value); });
}

}  // namespace

template <class T>
PointModel<T>::PointModel(const Model& model, PointUse use)
    : inputs_(model.schema.width),
      outputs_(model.schema.outputs()),
      decoder_(model.transforms, inputs_, outputs_),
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
    const Model network = network_with_only(*member, outputs);
    Member& added = members_.emplace_back(Member{PointNetwork<T>(network), outputs, gains});
    network_scratch_ = std::max<std::size_t>(network_scratch_, added.network.scratch_size());
    if (use == PointUse::points) continue;
    batch_network_scratch_ =
        std::max(batch_network_scratch_, added.batches.emplace(network).scratch_size());
  }
}

template <class T>
std::size_t PointModel<T>::scratch_size() const {
  return inputs_ +
         std::max(network_scratch_ * sizeof(T) / sizeof(double) + 1, decoder_.scratch_size());
}

template <class T>
std::size_t PointModel<T>::batch_scratch_size() const {
  return kTile * (2 * inputs_ + outputs_) +
         std::max(scratch_size(), batch_network_scratch_ * sizeof(T) / sizeof(double) + 1);
}

template <class T>
bool PointModel<T>::evaluate(const double* x, PointResults out, void* scratch) const {
  auto* seen = static_cast<double*>(scratch);
  std::copy_n(x, inputs_, seen);
  fill(out, 0);
  PointResults blended = out;
  if (out.upper != nullptr) blended.deviation = out.upper;
  if (decoder_.transforms().encode_inputs(seen) &&
      blend(seen, blended, reinterpret_cast<T*>(seen + inputs_))) {
    if (out.upper != nullptr) {
      calibration_.bounds(out.level, {seen, seen + inputs_}, {out.y, out.y + outputs_}, out.upper,
                          out.lower, out.upper);
    }
    decoder_.decode(x, seen, out, seen + inputs_);
    if (all_finite(out.y, outputs_)) return true;
  }
  fill(out, NAN);
  return false;
}

/// A sample that fails has a NaN or an infinity among its outputs.
template <class T>
void PointModel<T>::evaluate_tile(std::int64_t count, const double* x, double* y,
                                  double* scratch) const {
  double* const seen = scratch;
  double* const rest = seen + kTile * inputs_;
  std::copy_n(x, count * inputs_, seen);
  std::fill_n(y, count * outputs_, 0);
  for (std::int64_t s = 0; s < count; ++s) {
    if (!decoder_.transforms().encode_inputs(seen + s * inputs_)) y[s * outputs_] = NAN;
  }
  for (const Member& member : members_) {
    const T* z = member.batches->forward(count, seen, reinterpret_cast<T*>(rest));
    for (const auto [k, share] : member.outputs) {
      for (std::int64_t s = 0; s < count; ++s) y[s * outputs_ + k] += share * z[s];
      z += kTile;
    }
  }
  const Transforms& transforms = decoder_.transforms();
  if (transforms.targets.empty() && !transforms.outputs_need_inputs()) return;
  for (std::int64_t s = 0; s < count; ++s) {
    if (all_finite(y + s * outputs_, outputs_))
      decoder_.decode(x + s * inputs_, seen + s * inputs_, {y + s * outputs_}, rest);
  }
}

template <class T>
template <class Value>
std::size_t PointModel<T>::evaluate_many(std::size_t count, const Value* x, Value* y,
                                         void* scratch) const {
  constexpr std::int64_t kFewestForTile =
      kTile / 5;  // a tile costs about as much as so many samples
  auto* const inputs = static_cast<double*>(scratch);
  double* const outputs = inputs + kTile * inputs_;
  double* const rest = outputs + kTile * outputs_;
  std::size_t failures = 0;
  while (count > 0) {
    const std::int64_t fitting = std::min(static_cast<std::int64_t>(count), kTile);
    const std::int64_t taken = fitting < kFewestForTile ? 1 : fitting;
    std::copy_n(x, taken * inputs_, inputs);
    if (taken == 1) {
      evaluate(inputs, {outputs}, rest);
    } else {
      evaluate_tile(taken, inputs, outputs, rest);
    }
    for (std::int64_t v = 0; v < taken * outputs_; ++v) y[v] = static_cast<Value>(outputs[v]);
    for (std::int64_t s = 0; s < taken; ++s, x += inputs_, y += outputs_, --count) {
      if (all_finite(y, outputs_)) continue;
      std::fill_n(y, outputs_, std::numeric_limits<Value>::quiet_NaN());
      ++failures;
    }
  }
  return failures;
}

/// West's running mean and squares. An output that is not finite leaves NaN or infinity in `y`.
template <class T>
bool PointModel<T>::blend(const double* seen, PointResults out, T* scratch) const {
  for (const auto& [network, outputs, gains, batches] : members_) {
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
  return all_finite(out.y, outputs_);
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
template std::size_t PointModel<float>::evaluate_many(std::size_t, const float*, float*,
                                                      void*) const;
template std::size_t PointModel<float>::evaluate_many(std::size_t, const double*, double*,
                                                      void*) const;
template std::size_t PointModel<double>::evaluate_many(std::size_t, const float*, float*,
                                                       void*) const;
template std::size_t PointModel<double>::evaluate_many(std::size_t, const double*, double*,
                                                       void*) const;

AnyPointModel point_model_of(const Model& model, PointUse use) {
  if (model.double_precision) return PointModel<double>(model, use);
  return PointModel<float>(model, use);
}

}  // namespace bcdnet::model
