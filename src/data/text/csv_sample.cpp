#include "data/text/csv_sample.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "data/limits.hpp"
#include "data/numbers.hpp"
#include "data/text/csv_record.hpp"
#include "data/text/line_reader.hpp"

namespace bcdnet::data {
namespace {

constexpr std::size_t kMostSampleRows = 500;
constexpr std::int64_t kMostSampleCells = 4 * kMaxWidth;

struct DelimiterFit {
  double regular = 0;  // the share of rows that have the usual number of cells, if that is above 1
  double numeric = 0;  // the share of numbers in those rows
};

DelimiterFit fit_delimiter(std::string_view sample, char delimiter, std::int64_t line) {
  if (sample.find(delimiter) == std::string_view::npos) return {};
  std::vector<SampleRow> rows = split_sample(sample, delimiter, line);
  const auto split = std::find_if(rows.begin(), rows.end(),
                                  [](const SampleRow& row) { return row.cells.size() > 1; });
  // A long title counts as one irregular row.
  if (split != rows.begin() && rows.end() - split > 1) rows.erase(rows.begin(), split - 1);
  const std::int64_t fields = usual_fields(rows);
  if (fields < 2) return {};
  double regular = 0;
  double numbers = 0;
  for (const SampleRow& row : rows) {
    if (std::ssize(row.cells) != fields) continue;
    regular += 1;
    for (const std::string& cell : row.cells) {
      numbers += is_numeric_cell(cell) || resembles_number(cell) ? 1 : 0;
    }
  }
  return {regular / static_cast<double>(rows.size()),
          numbers / regular / static_cast<double>(fields)};
}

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

}  // namespace

std::vector<SampleRow> split_sample(std::string_view sample, char delimiter, std::int64_t line) {
  std::vector<SampleRow> rows;
  Record record;
  std::int64_t cells = 0;
  for (std::size_t offset = 0;
       offset < sample.size() && rows.size() < kMostSampleRows && cells < kMostSampleCells;
       offset += record.bytes, line += record.lines) {
    const std::string_view rest = sample.substr(offset);
    const Scan scan = scan_record_as_text(rest, delimiter, record);
    if (scan == Scan::open_quote) break;
    if (scan == Scan::too_wide) throw LineError(line, too_many_columns());
    if (scan == Scan::text_after_quote) {  // a title, or the sign of a wrong delimiter
      record.bytes = first_line_bytes(rest);
      record.lines = 1;
      record.numbers.resize(1);
      record.texts.assign(1, {0, rest.substr(0, record.bytes)});
    }
    if (record.filled_fields() == 0) continue;
    SampleRow row{{}, record.filled_fields(), offset, record.bytes, line};
    for (const Record::Text& field : record.texts) {
      row.cells.push_back(as_word(field.text));
    }
    cells += record.fields();
    rows.push_back(std::move(row));
  }
  return rows;
}

std::int64_t usual_fields(SampleRows rows) {
  std::map<std::int64_t, std::int64_t> counts;
  for (const SampleRow& row : rows) ++counts[std::ssize(row.cells)];
  std::pair<std::int64_t, std::int64_t> best{0, 0};
  for (const auto& [fields, count] : counts) best = std::max(best, {count, fields});
  return best.second;
}

char detect_delimiter(std::string_view sample, const Expectation& expected, std::int64_t line) {
  constexpr char kForOneColumn = '\t';  // leaves decimal commas and spaces alone
  const std::string first_line = as_word(sample.substr(0, sample.find_first_of("\r\n")));
  if (expected.follows_other_data && std::ranges::count(expected.names, first_line) > 0) {
    return kForOneColumn;
  }
  char best = '\0';
  double best_score = 0;
  for (const char delimiter : {'\t', ';', ',', '|'}) {
    const DelimiterFit fit = fit_delimiter(sample, delimiter, line);
    const double score = 2 * fit.regular + fit.numeric;
    if (score <= best_score) continue;
    best = delimiter;
    best_score = score;
  }
  if (best != '\0') return best;
  return fit_delimiter(sample, ' ', line).numeric > 0 ? ' ' : kForOneColumn;
}

char detect_decimal(SampleRows body, char delimiter, const Expectation& expected) {
  if (expected.decimal) return *expected.decimal;
  std::vector<bool> numeric(usual_fields(body));
  for (std::size_t column = 0; column < numeric.size(); ++column) {
    numeric[column] = is_numeric_column(body, column);
  }
  const MarkUse point = find_mark_use(body, numeric, '.');
  const MarkUse comma = find_mark_use(body, numeric, ',');
  const char usual = expected.earlier_decimal.value_or(delimiter == ';' ? ',' : '.');
  if (point.count + comma.count == 0) return usual;
  const bool is_comma =
      std::pair(comma.certain, comma.count) > std::pair(point.certain, point.count);
  const char mark = is_comma ? ',' : '.';
  const MarkUse& use = is_comma ? comma : point;
  if (use.certain || mark == usual) return mark;
  throw LineError(use.line, fmt::format("the '{}' in {} may mark decimals or thousands; pass "
                                        "--decimal {}, or remove the thousands separators",
                                        mark, shown(use.example), is_comma ? "comma" : "point"));
}

bool is_numeric_cell(std::string_view cell) {
  return parse_number(cell, '.') || parse_number(cell, ',');
}

bool is_numeric_column(SampleRows rows, std::size_t column) {
  std::int64_t numbers = 0;
  std::int64_t words = 0;
  for (const SampleRow& row : rows) {
    if (column >= row.cells.size()) continue;
    if (is_numeric_cell(row.cells[column])) {
      ++numbers;
    } else if (!means_missing(row.cells[column])) {
      ++words;
    }
  }
  return numbers > 0 && numbers >= words;
}

}  // namespace bcdnet::data
