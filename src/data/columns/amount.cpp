#include "data/columns/amount.hpp"

#include <algorithm>

#include "data/cells/numbers.hpp"
#include "data/cells/unicode.hpp"

namespace bcdnet::data {
namespace {

bool take_minus(std::string_view& text) { return take_prefix(text, "-") || take_prefix(text, "−"); }

/// A sign, perhaps after a country's capitals as in "US$", or a common code.
bool is_currency(std::string_view unit) {
  if (is_among(unit, {"USD", "EUR", "GBP", "CHF", "JPY", "CNY", "INR", "CAD", "AUD", "Rs"})) {
    return true;
  }
  for (int i = 0; i < 2 && unit.size() > 1 && unit[0] >= 'A' && unit[0] <= 'Z'; ++i) {
    unit.remove_prefix(1);
  }
  return !unit.empty() && currency_sign_bytes(unit) == unit.size();
}

std::string_view take_group(std::string_view& text) {
  const std::string_view group(text.begin(), std::find_if_not(text.begin(), text.end(), is_digit));
  text.remove_prefix(group.size());
  return group;
}

/// The last group has three digits. Those before it may have two, as in India.
std::optional<double> parse_grouped(std::string_view text, char decimal, char& separator) {
  std::string digits(take_group(text));
  if (digits.empty() || digits.size() > 3 || digits.front() == '0') return std::nullopt;
  const char mark = other_mark(decimal);
  for (const std::string_view gap :
       std::initializer_list<std::string_view>{{&mark, 1}, " ", "'", "’", "\u202F", "\u2009"}) {
    if (!text.starts_with(gap)) continue;
    std::string_view group;
    while (take_prefix(text, gap)) {
      group = take_group(text);
      if (group.size() != 3 && (group.size() != 2 || gap != ",")) return std::nullopt;
      digits += group;
    }
    if (group.size() != 3 || (!text.empty() && text.front() != decimal)) return std::nullopt;
    separator = gap.front() == mark ? mark : '\0';
    return parse_number(digits.append(text), decimal);
  }
  return std::nullopt;
}

bool is_unit_word(std::string_view word) {
  constexpr std::size_t kLongest = 12;
  return word.size() <= kLongest && (is_letter(word.front()) || !is_ascii(word.substr(0, 1))) &&
         word.find(' ') == std::string_view::npos;
}

}  // namespace

std::optional<Amount> parse_amount(std::string_view text, char decimal) {
  int minuses = 0;
  const auto take_brackets = [&] {
    if (!text.starts_with('(') || !text.ends_with(')')) return;
    text = trimmed(text.substr(1, text.size() - 2));
    ++minuses;
  };
  take_brackets();
  minuses += take_minus(text) ? 1 : 0;
  if (minuses == 0) take_prefix(text, "+");

  const std::size_t start = text.find_first_of("0123456789.,-(");
  if (start == std::string_view::npos) return std::nullopt;
  const std::string_view before = trimmed(text.substr(0, start));
  if (!before.empty() && !is_currency(before) && before != "%") return std::nullopt;
  text.remove_prefix(start);
  take_brackets();
  minuses += take_minus(text) ? 1 : 0;

  const std::size_t end = text.find_last_of("0123456789") + 1;
  if (end == 0 || minuses > 1 || (!is_digit(text[0]) && text[0] != decimal)) return std::nullopt;
  const std::string_view after = trimmed(text.substr(end));
  Amount amount;
  amount.word_unit = !after.empty() && after != "%" && !is_currency(after);
  if (amount.word_unit && (text[end] != ' ' || !is_unit_word(after))) return std::nullopt;
  amount.unit = std::string(before).append(after);

  text = text.substr(0, end);
  std::optional<double> value = parse_number(text, decimal);
  if (!value) value = parse_grouped(text, decimal, amount.separator);
  if (!value) return std::nullopt;
  amount.value = minuses > 0 ? -*value : *value;
  return amount;
}

}  // namespace bcdnet::data
