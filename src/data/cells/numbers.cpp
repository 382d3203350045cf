#include "data/cells/numbers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace bcdnet::data {
namespace {

const char* convert_number(const char* begin, const char* end, double& value) {
  const auto [stop, error] = std::from_chars(begin, end, value);
  if (error == std::errc()) return stop;
  if (error != std::errc::result_out_of_range) return nullptr;
  long double wide = 0;  // tells a value too small, which is zero, from one too large
  if (std::from_chars(begin, end, wide).ec != std::errc() || std::abs(wide) > 1) return nullptr;
  value = static_cast<double>(wide);
  return stop;
}

}  // namespace

const char* scan_long_number(const char* begin, const char* end, char decimal, double& value) {
  if (begin == end) return nullptr;
  const char* digits = begin + (*begin == '-' || *begin == '+' ? 1 : 0);
  if (digits == end || !(is_digit(*digits) || *digits == decimal)) return nullptr;
  if (*begin == '+') begin = digits;
  if (decimal == '.') return convert_number(begin, end, value);

  std::string pointed(begin, std::find_if_not(begin, end, [&](char c) {
                        return is_digit(c) || c == decimal || c == '-' || c == '+' || c == 'e' ||
                               c == 'E';
                      }));
  std::replace(pointed.begin(), pointed.end(), decimal, '.');
  const char* stop = convert_number(pointed.data(), pointed.data() + pointed.size(), value);
  return stop == nullptr ? nullptr : begin + (stop - pointed.data());
}

std::optional<double> parse_number(std::string_view text, char decimal) {
  constexpr std::string_view kTypesetMinus = "\xE2\x88\x92";
  const bool negated = text.starts_with(kTypesetMinus);
  if (negated) text.remove_prefix(kTypesetMinus.size());
  if (text.empty() || (negated && !is_digit(text.front()))) return std::nullopt;
  double value = 0;
  const char* end = text.data() + text.size();
  if (scan_number(text.data(), end, decimal, value) != end) return std::nullopt;
  return negated ? -value : value;
}

std::optional<std::int64_t> parse_integer(std::string_view text) {
  std::int64_t value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end) return std::nullopt;
  return value;
}

std::string spelling(double value) { return value == 0 ? "0" : fmt::format("{}", value); }

bool means_missing(std::string_view text) {
  constexpr std::array<std::string_view, 13> kSpellings{
      "", "?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "-nan", "null", "NULL"};
  return std::find(kSpellings.begin(), kSpellings.end(), text) != kSpellings.end();
}

bool is_placeholder(std::string_view text) {
  constexpr std::size_t kLongest = 7;
  return text.size() <= kLongest &&
         is_among(lower_case(text),
                  {"none", "\\n",     "-",     "--",      "---",    "–",     "—",     ".",
                   "..",   "na",      "n/a",   "n.a.",    "nan",    "nat",   "null",  "nil",
                   "#n/a", "#div/0!", "#num!", "#value!", "#name?", "#ref!", "#null!"});
}

bool is_infinity(std::string_view text) {
  if (!take_prefix(text, "-")) take_prefix(text, "+");
  return text.size() <= 8 && is_among(lower_case(text), {"inf", "infinity", "∞"});
}

bool resembles_number(std::string_view text) {
  // Signs, brackets, units and digit separators; the last six are not ASCII.
  constexpr std::array<std::string_view, 16> kMarks{
      ",", ".", "'", " ", "%", "$", "(", ")", "=", "\"", "€", "£", "¥", "’", "\u00A0", "\u202F"};
  if (text == "inf" || text == "-inf" || text == "Inf" || text == "-Inf") return true;
  bool has_digit = false;
  while (!text.empty()) {
    const char c = text.front();
    const bool sign = (c == '-' || c == '+') && (!has_digit || text.size() == 1);
    const auto* mark = std::find_if(kMarks.begin(), kMarks.end(),
                                    [&](std::string_view one) { return text.starts_with(one); });
    if (has_digit && (c == 'e' || c == 'E') && text.size() > 1) {
      return parse_integer(text.substr(text[1] == '+' ? 2 : 1)).has_value();
    }
    if (!is_digit(c) && !sign && mark == kMarks.end()) return false;
    has_digit = has_digit || is_digit(c);
    text.remove_prefix(mark == kMarks.end() ? 1 : mark->size());
  }
  return has_digit;
}

}  // namespace bcdnet::data
