#include "data/columns/names.hpp"

#include <algorithm>

#include "data/cells/strings.hpp"

namespace bcdnet::data {
namespace {

/// In lower case: "PassengerId" and "passenger_id" both give "passenger" and "id".
std::vector<std::string> words_in_column_name(std::string_view name) {
  std::vector<std::string> words;
  char previous = ' ';
  for (const char c : name) {
    const bool hump = previous >= 'a' && c <= 'Z';
    if (is_letter(c) && (!is_letter(previous) || hump)) words.emplace_back();
    if (is_letter(c)) words.back() += lower_case({&c, 1});
    previous = c;
  }
  return words;
}

bool name_has_word(std::string_view name, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(words_in_column_name(name),
                             [&](const std::string& word) { return is_among(word, words); });
}

}  // namespace

bool is_named_as_identifier(std::string_view name) {
  if (name_has_word(name, {"id", "uid", "uuid", "guid", "key", "identifier"})) return true;
  const std::vector<std::string> words = words_in_column_name(name);
  if (words.empty()) return name == "#";
  std::string_view last = words.back();
  if (words.size() == 1 && is_among(last, {"index", "idx", "row", "serial"})) return true;
  if (is_among(last, {"no", "nr", "num", "number", "code"})) return true;
  // Not any word that ends so: "paid" and "acid" are measurements.
  return take_suffix(last, "id") &&
         is_among(last, {"account",   "case",    "client",  "cust",    "customer", "employee",
                         "item",      "loan",    "member",  "obj",     "object",   "order",
                         "passenger", "patient", "person",  "product", "record",   "row",
                         "sample",    "student", "subject", "user"});
}

bool is_named_as_label(std::string_view name) {
  return is_among(lower_case(name), {"label", "target", "class", "y"});
}

bool is_named_as_date(std::string_view name) {
  return name_has_word(name, {"date", "day", "dt", "datum", "fecha", "yyyymmdd"});
}

bool is_named_as_year(std::string_view name) { return name_has_word(name, {"year", "yr"}); }

}  // namespace bcdnet::data
