// Small string helpers for the program.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "data/strings.hpp"

namespace bcdnet {

inline constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";

using data::trimmed;

/// Keeps empty pieces.
inline std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (auto end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
    pieces.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  pieces.push_back(text);
  return pieces;
}

/// Joins print(item) for each item.
template <class Items, class Print>
std::string joined(const Items& items, std::string_view separator, Print print) {
  std::string text;
  std::string_view gap;
  for (const auto& item : items) {
    text.append(gap).append(print(item));
    gap = separator;
  }
  return text;
}

inline std::string replaced(std::string_view text, char from, std::string_view to) {
  return joined(split(text, from), to, [](std::string_view piece) { return piece; });
}

}  // namespace bcdnet
