// Numbers as text files spell them.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "data/cells/strings.hpp"

namespace bcdnet::data {

/// As `scan_number`, for any count of digits and any exponent.
const char* scan_long_number(const char* begin, const char* end, char decimal, double& value);

/// Reads the finite decimal number at `begin`, correctly rounded. Returns its end, or null. With
/// `kTerminated`, the caller promises a line end before `end`, which spares a test per digit.
template <bool kTerminated = false>
[[gnu::always_inline]] inline const char* scan_number(const char* begin, const char* end,
                                                      char decimal, double& value) {
  // Up to 15 digits and their power of ten are both exact, so one division rounds correctly.
  static constexpr std::array kPowers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                      1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  static constexpr std::array kSigns{1.0,
                                     -1.0};  // a branch on the sign would often be mispredicted
  const auto peek = [end](const char* at) { return kTerminated || at != end ? *at : '\n'; };
  const auto digit = [&](const char* at) {
    return static_cast<unsigned char>(peek(at)) - unsigned{'0'};
  };
  const int negative = peek(begin) == '-' ? 1 : 0;
  const char* at = begin + negative;
  std::uint64_t mantissa = 0;
  for (; digit(at) < 10; ++at) mantissa = mantissa * 10 + digit(at);
  const std::ptrdiff_t whole = at - begin - negative;
  std::ptrdiff_t fraction = 0;
  if (peek(at) == decimal) {
    const char* first = ++at;
    for (; digit(at) < 10; ++at) mantissa = mantissa * 10 + digit(at);
    fraction = at - first;
  }
  if (whole + fraction == 0 || whole + fraction >= std::ssize(kPowers) || peek(at) == 'e' ||
      peek(at) == 'E') {
    return scan_long_number(begin, end, decimal, value);
  }
  value = static_cast<double>(static_cast<std::int64_t>(mantissa)) * kSigns[negative] /
          kPowers[fraction];
  return at;
}

/// The value of `text` if all of it is one finite number.
std::optional<double> parse_number(std::string_view text, char decimal = '.');
/// The value of `text` if all of it is an integer.
std::optional<std::int64_t> parse_integer(std::string_view text);

/// Whether a float holds `value` exactly. A missing value counts.
inline bool fits_float(double value) {
  return std::isnan(value) || (std::abs(value) < 0x1p127 && static_cast<float>(value) == value);
}

/// The one spelling of a number as a label or level.
std::string spelling(double value);

bool means_missing(std::string_view text);
/// A word that stands for no value among numbers or dates, but may be a level among words.
bool is_placeholder(std::string_view text);
bool is_infinity(std::string_view text);
/// True for a number in any form but the plain one, such as "1,234.5", "12%", "$5" or "inf".
bool resembles_number(std::string_view text);

}  // namespace bcdnet::data
