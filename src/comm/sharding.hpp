#pragma once

#include <algorithm>
#include <cstdint>

namespace bcdnet::comm {

struct Range {
  std::int64_t begin = 0;
  std::int64_t end = 0;
  std::int64_t size() const { return end - begin; }
};

/// Part `part` of `total` items cut into `parts` contiguous ranges that differ by at most one item.
inline Range even_share(std::int64_t total, int part, int parts) {
  const auto bound = [&](std::int64_t i) { return total / parts * i + std::min(i, total % parts); };
  return {bound(part), bound(part + 1)};
}

}  // namespace bcdnet::comm
