// Lists of indices, and the sizes of boxes.
#pragma once

#include <cstdint>
#include <functional>
#include <numeric>
#include <span>
#include <vector>

namespace bcdnet {

/// 0, 1, … count - 1.
template <class T = std::int64_t>
std::vector<T> indices_below(std::size_t count) {
  std::vector<T> indices(count);
  std::iota(indices.begin(), indices.end(), T{0});
  return indices;
}

inline std::int64_t product_of(std::span<const std::int64_t> extents) {
  return std::accumulate(extents.begin(), extents.end(), std::int64_t{1}, std::multiplies());
}

}  // namespace bcdnet
