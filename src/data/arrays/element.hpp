#pragma once

#include <bit>
#include <cstdint>
#include <span>

#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// How a binary file stores one value.
struct Element {
  enum class Kind { unsigned_integer, signed_integer, floating, byte_text, utf32_text };

  Kind kind = Kind::unsigned_integer;
  std::int64_t bytes = 1;
  bool big_endian = std::endian::native == std::endian::big;

  /// Which float it is, if a shorter one than a double.
  Declared short_float() const {
    if (kind != Kind::floating || bytes > 4) return Declared::nothing;
    return bytes == 2 ? Declared::float16 : Declared::float32;
  }
};

std::vector<double> decode_numbers(const Element& element, std::span<const char> bytes);
/// `cells` is where they will go, for a message.
std::vector<std::string> decode_texts(const Element& element, std::span<const char> bytes,
                                      const Cells& cells);

/// Appends the whole rows in `bytes` to `cells`.
void append_elements(const Element& element, std::span<const char> bytes, Cells& cells);

}  // namespace bcdnet::data
