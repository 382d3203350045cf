#pragma once

#include <span>
#include <vector>

#include "data/shard.hpp"
#include "linalg/matrix.hpp"
#include "model/transforms/logarithm.hpp"

namespace bcdnet::model {

/// Turns stored rows into the network's inputs, (x - mean) / scale, only when a tile needs them.
/// It reads the dense inputs alone, and one zero if there are none.
template <class T>
class InputReader {
 public:
  InputReader(const data::Shard& shard, std::span<const double> mean, std::span<const double> scale,
              std::span<const Logarithm> logarithms = {});

  /// Fills row i of `out` from the shard's row rows[i]. Its logarithms must exist.
  void read(std::span<const Index> rows, View<T> out) const;

 private:
  void take_logarithms(std::span<const Index> rows, View<T> out) const;

  const data::Shard* shard_;
  std::span<const Logarithm> logarithms_;
  std::vector<double> exact_mean_;  // stored doubles are centred before they are narrowed
  std::vector<T> mean_;
  std::vector<T> inverse_scale_;
};

}  // namespace bcdnet::model
