// Removes rows or columns from the containers that describe them.
#pragma once

#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

namespace bcdnet::data {

/// Keeps the marked items. There may be more marks than items.
template <class T>
void keep_marked(std::vector<T>& items, const std::vector<bool>& kept) {
  std::vector<T> rest;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (kept[i]) rest.push_back(std::move(items[i]));
  }
  items = std::move(rest);
}

/// In a set or map by position, keeps the marked positions and closes the gaps.
template <class ByPosition>
void renumber(ByPosition& entries, const std::vector<bool>& kept) {
  std::vector<std::int64_t> position(kept.size());
  std::exclusive_scan(kept.begin(), kept.end(), position.begin(), std::int64_t{0});
  ByPosition rest;
  while (!entries.empty()) {
    auto node = entries.extract(entries.begin());
    std::int64_t* key = nullptr;
    if constexpr (requires { node.key(); }) {
      key = &node.key();
    } else {
      key = &node.value();
    }
    if (!kept[*key]) continue;
    *key = position[*key];
    rest.insert(std::move(node));
  }
  entries = std::move(rest);
}

}  // namespace bcdnet::data
