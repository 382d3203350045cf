#pragma once

#include <cstdint>
#include <span>

#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// How a binary file stores one value.
struct Element {
  enum class Kind { unsigned_integer, signed_integer, floating, byte_text, utf32_text };

  Kind kind = Kind::unsigned_integer;
  std::int64_t bytes = 1;
  bool big_endian = false;
};

/// Appends the whole rows in `bytes` to `cells`.
void append_elements(const Element& element, std::span<const char> bytes, Cells& cells);

}  // namespace bcdnet::data
