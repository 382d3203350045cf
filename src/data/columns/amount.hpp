// Numbers as people format them: "$1,234.50", "(7)", "12 %", "1 500 kg".
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace bcdnet::data {

struct Amount {
  double value = 0;        // as written, so 12% is 12
  std::string unit;        // empty if there is none
  bool word_unit = false;  // as opposed to a currency or percent sign
  char separator = '\0';   // the ',' or '.' between thousands, if there is one
};

std::optional<Amount> parse_amount(std::string_view text, char decimal);

constexpr char other_mark(char decimal) { return decimal == '.' ? ',' : '.'; }

}  // namespace bcdnet::data
