#include "data/text/csv_header.hpp"

#include <algorithm>

#include "data/cells/numbers.hpp"
#include "data/columns/amount.hpp"
#include "data/columns/instant.hpp"

namespace bcdnet::data {
namespace {

/// The cells of the first row, sorted by how they compare with the cells below.
struct FirstRowSigns {
  std::int64_t words_over_numbers = 0;
  std::int64_t new_words = 0;       // in a text column, and found nowhere else
  std::int64_t repeated_words = 0;  // in a text column, and found again; or a date or an amount
  std::vector<std::string> numbers;
  std::int64_t numbers_over_fractions = 0;
};

bool is_blank_cell(const std::string& cell, const Expectation& expected) {
  return means_missing(cell) || std::ranges::count(expected.missing_words, cell) > 0 ||
         (expected.rules.reads_formatted_cells() && (is_placeholder(cell) || is_infinity(cell)));
}

bool is_amount_cell(const std::string& cell) {
  const auto fits = [&](char mark) {
    const std::optional<Amount> amount = parse_amount(cell, mark);
    return amount && !amount->word_unit;
  };
  return fits('.') || fits(',');
}

FirstRowSigns read_signs(const SampleRow& first, SampleRows below, const Expectation& expected) {
  FirstRowSigns signs;
  for (std::size_t column = 0; column < first.cells.size(); ++column) {
    const std::string& cell = first.cells[column];
    const auto any_below = [&](auto test) {
      return std::any_of(below.begin(), below.end(), [&](const SampleRow& row) {
        return column < row.cells.size() && test(row.cells[column]);
      });
    };
    if (is_blank_cell(cell, expected)) continue;
    const bool formats = expected.rules.reads_formatted_cells();
    if (is_numeric_cell(cell)) {
      signs.numbers.push_back(cell);
      const auto fraction = [](const std::string& other) {
        return is_numeric_cell(other) && !parse_integer(other);
      };
      signs.numbers_over_fractions += any_below(fraction) ? 1 : 0;
      continue;
    }
    const bool is_value = expected.values.contains(cell) ||
                          (formats && (is_amount_cell(cell) ||
                                       (parse_moment(cell) && !is_numeric_column(below, column))));
    if (!is_value && is_numeric_column(below, column)) {
      ++signs.words_over_numbers;
    } else if (is_value || any_below([&](const std::string& other) { return other == cell; })) {
      ++signs.repeated_words;
    } else {
      ++signs.new_words;
    }
  }
  return signs;
}

bool has_expected_names(const SampleRow& first, const Expectation& expected) {
  const std::set<std::string_view> names(expected.names.begin(), expected.names.end());
  const auto is_name = [&](const std::string& cell) {
    return names.contains(cell) && !is_numeric_cell(cell) && !means_missing(cell) &&
           !expected.values.contains(cell);
  };
  if (std::any_of(first.cells.begin(), first.cells.end(), is_name)) return true;
  // Names that are numbers must stand in their order.
  auto next = expected.names.begin();
  for (const std::string& cell : std::span(first.cells).first(first.filled)) {
    next = std::find(next, expected.names.end(), cell);
    if (next == expected.names.end()) return false;
    ++next;
  }
  return first.filled > 1;
}

/// "0", "1", "2", ... is what pandas calls columns that have no names.
bool count_from_zero(const std::vector<std::string>& numbers) {
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (numbers[i] != std::to_string(i)) return false;
  }
  return true;
}

/// As years or wavelengths in a header do.
bool rise_as_integers(const std::vector<std::string>& numbers) {
  return numbers.size() >= 3 &&
         std::adjacent_find(numbers.begin(), numbers.end(), [](const auto& a, const auto& b) {
           return !parse_integer(a) || parse_integer(a) >= parse_integer(b);
         }) == numbers.end();
}

}  // namespace

Header judge_header(const SampleRow& first, SampleRows below, const Expectation& expected) {
  if (has_expected_names(first, expected)) return Header::yes;
  const FirstRowSigns signs = read_signs(first, below, expected);
  const std::int64_t numbers = std::ssize(signs.numbers);
  if (numbers == 0) {
    if (signs.words_over_numbers > 0) return Header::yes;
    if (expected.follows_other_data || signs.new_words == 0) return Header::no;
    if (signs.repeated_words == 0) return Header::yes;
    return signs.new_words > signs.repeated_words ? Header::unclear : Header::no;
  }
  if (count_from_zero(signs.numbers) && signs.repeated_words == 0) {
    const bool named = signs.words_over_numbers > 0 || first.cells.front().empty();
    if (numbers >= 2 && named) return Header::yes;
    if (numbers >= 8 || (numbers >= 3 && signs.numbers_over_fractions >= 2)) return Header::yes;
    if (numbers >= 2 && signs.numbers_over_fractions + signs.new_words > 0) return Header::unclear;
    if (numbers >= 3 && !expected.follows_other_data) return Header::unclear;
  }
  if (signs.words_over_numbers > numbers) return Header::yes;
  if (signs.words_over_numbers > 0) return Header::unclear;
  const bool like_names =
      signs.new_words > 0 && signs.repeated_words == 0 && rise_as_integers(signs.numbers);
  return like_names && !expected.follows_other_data ? Header::unclear : Header::no;
}

}  // namespace bcdnet::data
