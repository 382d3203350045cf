#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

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

/// Of these sizes, one after another from 0.
inline std::vector<Range> consecutive_ranges(std::span<const std::int64_t> sizes) {
  std::vector<Range> ranges;
  std::int64_t end = 0;
  for (const std::int64_t size : sizes) {
    ranges.push_back({end, end + size});
    end += size;
  }
  return ranges;
}

/// Empty if they have nothing in common.
inline Range overlap(Range one, Range other) {
  const std::int64_t begin = std::max(one.begin, other.begin);
  return {begin, std::max(begin, std::min(one.end, other.end))};
}

}  // namespace bcdnet::comm
