#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "model/model.hpp"

namespace bcdnet::model {

/// Where one of a network's outputs goes in the whole model.
struct PointOutput {
  std::int64_t index;
  double share;
};

/// One network, laid out for a sample at a time. It needs no library, allocates nothing after its
/// construction and never changes: all that a call writes is in the caller's `scratch`.
template <class T>
class PointNetwork {
 public:
  explicit PointNetwork(const Model& model);

  std::int64_t scratch_size() const { return 3 * units(); }

  /// Returns the outputs, which lie in `scratch`; null if an input is too large to be trusted.
  const T* forward(const double* x, T* scratch, bool with_slopes) const;

  /// After `forward` with slopes: jacobian[places[k].index * inputs + j] += places[k].share
  /// ∂y_k/∂x_j.
  void add_jacobian(std::span<const PointOutput> places, T* scratch, double* jacobian) const;

 private:
  std::int64_t units() const { return starts_.back(); }
  void add_product(int layer, const T* in, T* out) const;
  void add_skips(int level, T* levels) const;
  void activate(int layer, T* z, T* slopes) const;
  void push_forward(const T* slopes, T* tangents) const;
  void pull_back(const T* slopes, T* adjoints) const;

  Architecture architecture_;
  std::vector<std::int64_t> starts_;  // of each level among all units, and their end
  std::vector<double> mean_, inverse_scale_;
  std::vector<std::vector<T>> weights_, biases_;  // the weights have a row for each input
};

}  // namespace bcdnet::model
