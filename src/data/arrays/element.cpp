#include "data/arrays/element.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "data/cells/strings.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

using Kind = Element::Kind;

struct Half {
  std::uint16_t bits;

  explicit operator double() const {
    const int exponent = (bits >> 10) & 0x1F;
    const int fraction = bits & 0x3FF;
    double value = std::ldexp(fraction + (exponent > 0 ? 0x400 : 0), std::max(exponent, 1) - 25);
    if (exponent == 0x1F) {
      value = fraction == 0 ? HUGE_VAL : std::numeric_limits<double>::quiet_NaN();
    }
    return (bits & 0x8000) != 0 ? -value : value;
  }
};

template <class T>
void decode_as(const char* bytes, bool swap, std::span<double> values) {
  for (double& value : values) {
    std::array<char, sizeof(T)> copy{};
    std::copy_n(bytes, sizeof(T), copy.begin());
    if (swap) std::reverse(copy.begin(), copy.end());
    value = static_cast<double>(std::bit_cast<T>(copy));
    bytes += sizeof(T);
  }
}

/// Decodes as the first of the types that has the element's size.
template <class... Types>
void decode_by_size(const Element& element, const char* bytes, std::span<double> values) {
  const bool swap = element.big_endian != (std::endian::native == std::endian::big);
  const auto size = static_cast<std::size_t>(element.bytes);
  (void)((size == sizeof(Types) && (decode_as<Types>(bytes, swap, values), true)) || ...);
}

}  // namespace

std::vector<std::string> decode_texts(const Element& element, std::span<const char> bytes,
                                      const Cells& cells) {
  std::vector<std::string> texts(bytes.size() / element.bytes);
  for (std::int64_t i = 0; i < std::ssize(texts); ++i) {
    std::string_view stored(&bytes[i * element.bytes], element.bytes);
    std::string& text = texts[i];
    if (element.kind == Kind::byte_text) {
      text = stored;
    } else if (!convert_to_utf8(element.big_endian ? "UTF-32BE" : "UTF-32LE", stored, text)) {
      refuse(cells.origins.place(cells.rows + i / cells.width), "the text is not valid Unicode");
    }
    text.erase(text.find_last_not_of('\0') + 1);
  }
  return texts;
}

std::vector<double> decode_numbers(const Element& element, std::span<const char> bytes) {
  std::vector<double> values(bytes.size() / element.bytes);
  if (element.kind == Kind::unsigned_integer) {
    decode_by_size<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(element, bytes.data(),
                                                                              values);
  } else if (element.kind == Kind::signed_integer) {
    decode_by_size<std::int8_t, std::int16_t, std::int32_t, std::int64_t>(element, bytes.data(),
                                                                          values);
  } else {
    decode_by_size<Half, float, double, long double>(element, bytes.data(), values);
  }
  return values;
}

void append_elements(const Element& element, std::span<const char> bytes, Cells& cells) {
  if (element.kind >= Kind::byte_text)
    return cells.append_texts(decode_texts(element, bytes, cells));
  cells.rows += std::ssize(bytes) / element.bytes / cells.width;
  if (element.kind == Kind::unsigned_integer && element.bytes == 1) {
    cells.values.append({reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size()});
  } else {
    cells.values.append(decode_numbers(element, bytes));
  }
}

}  // namespace bcdnet::data
