// Numbers as text files spell them.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "data/strings.hpp"

namespace bcdnet::data {

/// As `scan_number`, for any count of digits and any exponent.
const char* scan_long_number(const char* begin, const char* end, char decimal, double& value);

/// Reads the finite decimal number at `begin`, correctly rounded. Returns its end, or null.
inline const char* scan_number(const char* begin, const char* end, char decimal, double& value) {
  // Up to 15 digits and their power of ten are both exact, so one division rounds correctly.
  static constexpr std::array kPowers{1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                      1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
  const char* at = begin;
  const bool negative = at != end && *at == '-';
  at += negative ? 1 : 0;
  std::uint64_t mantissa = 0;
  const auto take_digits = [&] {
    const char* first = at;
    for (; at != end && is_digit(*at); ++at) mantissa = mantissa * 10 + (*at - '0');
    return at - first;
  };
  const auto whole = take_digits();
  std::ptrdiff_t fraction = 0;
  if (at != end && *at == decimal) {
    ++at;
    fraction = take_digits();
  }
  if (whole + fraction == 0 || whole + fraction >= std::ssize(kPowers) ||
      (at != end && (*at == 'e' || *at == 'E'))) {
    return scan_long_number(begin, end, decimal, value);
  }
  const auto digits = static_cast<std::int64_t>(mantissa);
  value = static_cast<double>(negative ? -digits : digits);
  if (fraction > 0) value /= kPowers[fraction];
  return at;
}

/// The value of `text` if all of it is one finite number.
std::optional<double> parse_number(std::string_view text, char decimal = '.');
/// The value of `text` if all of it is an integer.
std::optional<std::int64_t> parse_integer(std::string_view text);

/// The one spelling of a number as a label or level.
std::string spelling(double value);

bool means_missing(std::string_view text);
/// True for a number in a form that is not read, such as "1,234.5", "12%", "$5" or "inf".
bool resembles_number(std::string_view text);

}  // namespace bcdnet::data
