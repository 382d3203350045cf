#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "model/model.hpp"

namespace bcdnet::model {

/// One network, laid out for a tile of samples. The samples lie along the lanes of the CPU's
/// vectors, so a layer of any width fills them. Like a PointNetwork it needs no library, never
/// changes, and writes only to the caller's scratch.
template <class T>
class BatchNetwork {
 public:
  static constexpr std::int64_t kTile = 128 / sizeof(T);

  /// Of the vectors that it computes with.
  enum class Width { bytes_16, bytes_32, bytes_64 };
  static Width widest_of_cpu();

  explicit BatchNetwork(const Model& model, Width width = widest_of_cpu());

  std::size_t scratch_size() const;

  /// For up to kTile rows of inputs. Returns kTile values for each output, which lie in `scratch`.
  /// The first output is NaN for a sample whose inputs are too large to be trusted.
  const T* forward(std::int64_t count, const double* x, T* scratch) const;

 private:
  Architecture architecture_;
  Width width_;
  std::vector<double> mean_, inverse_scale_;
  /// Per layer and block of its units: their biases, and then their weights on each input.
  std::vector<std::vector<T>> blocks_;
  std::vector<std::int64_t> starts_;  // of each level in the scratch, in units
  std::int64_t units_ = 0;
};

}  // namespace bcdnet::model
