#include "data/text/csv_decimal.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "data/cells/numbers.hpp"
#include "data/columns/amount.hpp"
#include "data/text/line_reader.hpp"

namespace bcdnet::data {
namespace {

/// Such as "1,234" or "-12.500".
bool could_be_thousands(std::string_view number, char mark) {
  if (number.starts_with('-') || number.starts_with('+')) number.remove_prefix(1);
  const std::size_t at = number.find(mark);
  return at >= 1 && at <= 3 && number.size() == at + 4 && number.front() != '0' &&
         std::all_of(number.begin() + at + 1, number.end(), is_digit);
}

struct MarkUse {
  std::int64_t count = 0;
  bool certain = false;  // in some number it cannot separate thousands
  std::string example;
  std::int64_t line = 0;
};

MarkUse find_mark_use(SampleRows body, const std::vector<bool>& numeric, char mark) {
  MarkUse use;
  for (const SampleRow& row : body) {
    for (std::size_t column = 0; column < std::min(row.cells.size(), numeric.size()); ++column) {
      const std::string& cell = row.cells[column];
      if (!numeric[column] || cell.find(mark) == std::string::npos) continue;
      if (!parse_number(cell, mark)) continue;
      if (use.count == 0) use = {.example = cell, .line = row.line};
      use.count += 1;
      use.certain = use.certain || !could_be_thousands(cell, mark);
    }
  }
  return use;
}

/// Adds what numbers such as "$1.50" and "1,234,567" say.
void add_amounts(SampleRows body, std::size_t column, MarkUse& point, MarkUse& comma) {
  std::array<MarkUse, 2> uses{point, comma};
  std::int64_t lead_of_amounts = 0;
  for (const SampleRow& row : body) {
    if (column >= row.cells.size() || means_missing(row.cells[column])) continue;
    const std::string& cell = row.cells[column];
    const auto with_point = parse_amount(cell, '.');
    const auto with_comma = parse_amount(cell, ',');
    lead_of_amounts += with_point || with_comma ? 1 : -1;
    if ((!with_point && !with_comma) || is_numeric_cell(cell)) continue;
    const bool certain = !with_point || !with_comma;
    if (!certain && with_point->value == with_comma->value) continue;
    const bool is_comma = certain ? !with_point : with_comma->separator == '\0';
    MarkUse& use = uses.at(is_comma ? 1 : 0);
    if (use.count == 0) use = {.example = cell, .line = row.line};
    use.count += 1;
    use.certain = use.certain || certain;
  }
  if (lead_of_amounts > 0) std::tie(point, comma) = std::pair(uses[0], uses[1]);
}

[[noreturn]] void refuse_unclear_mark(const MarkUse& use, char mark) {
  const auto name = [](char one) { return one == ',' ? "comma" : "point"; };
  throw LineError(use.line,
                  fmt::format("the '{}' in {} may mark decimals or thousands; pass "
                              "--decimal {} for decimals, or --decimal {} for thousands",
                              mark, shown(use.example), name(mark), name(other_mark(mark))));
}

}  // namespace

char detect_decimal(SampleRows body, char delimiter, const Expectation& expected) {
  if (expected.decimal) return *expected.decimal;
  std::vector<bool> numeric(usual_fields(body));
  for (std::size_t column = 0; column < numeric.size(); ++column) {
    numeric[column] = is_numeric_column(body, column);
  }
  MarkUse point = find_mark_use(body, numeric, '.');
  MarkUse comma = find_mark_use(body, numeric, ',');
  if (expected.rules.reads_formatted_cells() && !point.certain && !comma.certain) {
    for (std::size_t column = 0; column < numeric.size(); ++column) {
      add_amounts(body, column, point, comma);
    }
  }
  const char usual = expected.earlier_decimal.value_or(delimiter == ';' ? ',' : '.');
  if (point.count + comma.count == 0) return usual;
  const bool is_comma =
      std::pair(comma.certain, comma.count) > std::pair(point.certain, point.count);
  const char mark = is_comma ? ',' : '.';
  const MarkUse& use = is_comma ? comma : point;
  if (use.certain) return mark;

  const bool separated_before = expected.thousands.starts_with(mark);
  if (mark == usual && !separated_before) return mark;
  // Those who write decimal commas do not also put commas between their columns.
  constexpr std::int64_t kFewestAgreeing = 3;
  const bool agreeing = expected.rules.reads_formatted_cells() && is_comma && delimiter == ',' &&
                        use.count >= kFewestAgreeing;
  if (mark != usual && (separated_before || agreeing)) return usual;
  refuse_unclear_mark(use, mark);
}

}  // namespace bcdnet::data
