#include "data/cells/fortran.hpp"

#include <algorithm>

#include "data/cells/numbers.hpp"

namespace bcdnet::data {
namespace {

constexpr std::size_t kLongExponent = 3;

bool starts_with_any(std::string_view text, std::string_view characters) {
  return !text.empty() && characters.find(text.front()) != std::string_view::npos;
}

bool take_any(std::string_view& text, std::string_view characters) {
  if (!starts_with_any(text, characters)) return false;
  text.remove_prefix(1);
  return true;
}

std::size_t skip_digits(std::string_view& text) {
  const std::size_t count = std::ranges::find_if_not(text, is_digit) - text.begin();
  text.remove_prefix(count);
  return count;
}

struct Mantissa {
  std::size_t whole_digits = 0;
  bool has_mark = false;
  std::size_t decimals = 0;

  bool is_fraction() const { return has_mark && whole_digits + decimals > 0; }
};

Mantissa take_mantissa(std::string_view& text, std::string_view marks) {
  take_any(text, "+-");
  Mantissa mantissa{skip_digits(text), take_any(text, marks)};
  mantissa.decimals = skip_digits(text);
  return mantissa;
}

/// Whether an exponent without a letter starts `rest`.
bool has_bare_exponent(const Mantissa& mantissa, std::string_view rest) {
  return mantissa.whole_digits <= 1 && mantissa.decimals > 0 && take_any(rest, "+-") &&
         !rest.starts_with('0') && skip_digits(rest) == kLongExponent &&
         !starts_with_any(rest, ".,");
}

}  // namespace

std::optional<double> parse_fortran_number(std::string_view text, char decimal) {
  std::string_view exponent = text;
  const Mantissa mantissa = take_mantissa(exponent, {&decimal, 1});
  const std::string_view digits = text.substr(0, text.size() - exponent.size());
  if (digits.empty()) return std::nullopt;
  // Without a mark or a sign, "1D2" is more likely a code.
  const bool fits = take_any(exponent, "DdQq")
                        ? mantissa.has_mark || starts_with_any(exponent, "+-")
                        : has_bare_exponent(mantissa, exponent);
  if (!fits) return std::nullopt;
  return parse_number(std::string(digits).append("e").append(exponent), decimal);
}

std::size_t first_of_joined_numbers(std::string_view text) {
  std::string_view rest = text;
  const Mantissa mantissa = take_mantissa(rest, ".,");
  if (mantissa.whole_digits + mantissa.decimals == 0) return 0;
  if (has_bare_exponent(mantissa, rest)) {
    rest.remove_prefix(1 + kLongExponent);
  } else if (take_any(rest, "EeDdQq")) {
    if (!take_any(rest, "+-")) return 0;
    const std::string_view exponent = rest;
    const std::size_t count = skip_digits(rest);
    if (count < 2) return 0;
    // The last digit before another mark belongs to a positive number.
    if (count > 2 && rest.starts_with('.')) return text.size() - exponent.size() + count - 1;
  }
  const std::size_t length = text.size() - rest.size();
  return starts_with_any(rest, "+-") && take_mantissa(rest, ".,").is_fraction() ? length : 0;
}

}  // namespace bcdnet::data
