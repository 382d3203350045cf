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

/// Not any word that ends so: "paid" and "acid" are measurements.
bool is_joined_id(std::string_view word) {
  return take_suffix(word, "id") &&
         is_among(word, {"account",   "case",    "client",  "cust",    "customer", "employee",
                         "item",      "loan",    "member",  "obj",     "object",   "order",
                         "passenger", "patient", "person",  "product", "record",   "row",
                         "sample",    "student", "subject", "user"});
}

}  // namespace

bool is_named_as_identifier(std::string_view name) {
  if (name_has_word(name, {"id", "uid", "uuid", "guid", "key", "identifier"})) return true;
  const std::vector<std::string> words = words_in_column_name(name);
  if (words.empty()) return name == "#";
  if (words.size() == 1 && is_among(words[0], {"index", "idx", "row", "serial"})) return true;
  return is_among(words.back(), {"no", "nr", "num", "number", "code"}) ||
         is_joined_id(words.back());
}

bool is_named_as_code(std::string_view name) {
  const std::vector<std::string> words = words_in_column_name(name);
  if (words.empty()) return false;
  // "store_no" and "STORE_NO" are numbered, but "conc_NO" and "(NO2)" are gases.
  take_suffix(name, ".");
  const bool gas =
      !is_letter(name.back()) ||
      (name.ends_with("NO") && std::ranges::any_of(name, [](char c) { return c >= 'a'; }));
  return words[0] == "id" || is_joined_id(words.back()) ||
         is_among(words.back(),
                  {"id", "uid", "key", "identifier", "code", "zip", "zipcode", "postcode"}) ||
         (words.size() > 1 && !gas && is_among(words.back(), {"no", "nr", "nbr"}));
}

bool is_named_as_counter(std::string_view name) {
  const std::vector<std::string> words = words_in_column_name(name);
  if (words.empty() || is_named_as_identifier(name) || is_named_as_code(name)) return true;
  return is_among(words.back(), {"case", "idx", "index", "obs", "observation", "record", "row",
                                 "rownames", "run", "sample", "sno", "unnamed"});
}

bool is_named_as_label(std::string_view name) {
  return is_among(lower_case(name), {"label", "target", "class", "y"});
}

bool is_named_as_date(std::string_view name) {
  return name_has_word(name, {"date", "day", "dt", "datum", "fecha", "yyyymmdd"});
}

bool is_named_as_year(std::string_view name) { return name_has_word(name, {"year", "yr"}); }

}  // namespace bcdnet::data
