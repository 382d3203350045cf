#include "data/text/csv_sample.hpp"

#include <algorithm>
#include <map>

#include "data/cells/fortran.hpp"
#include "data/cells/numbers.hpp"
#include "data/columns/amount.hpp"
#include "data/limits.hpp"
#include "data/text/csv_record.hpp"
#include "data/text/line_reader.hpp"

namespace bcdnet::data {
namespace {

constexpr std::size_t kMostSampleRows = 500;
constexpr std::int64_t kMostSampleCells = 4 * kMaxWidth;

struct DelimiterFit {
  double regular = 0;  // the share of rows that have the usual number of cells, if that is above 1
  double numeric = 0;  // the share of numbers in those rows
  double packed = 0;   // the share of those rows in which a cell holds several numbers
  std::int64_t fields = 0;
};

bool holds_several_numbers(const std::string& cell) {
  const std::size_t space = cell.find(' ');
  return space != std::string::npos && is_numeric_cell(cell.substr(0, space)) &&
         is_numeric_cell(cell.substr(cell.rfind(' ') + 1)) && !parse_amount(cell, '.') &&
         !parse_amount(cell, ',');
}

DelimiterFit fit_delimiter(std::string_view sample, Dialect dialect, std::int64_t line) {
  if (sample.find(dialect.delimiter) == std::string_view::npos) return {};
  std::vector<SampleRow> rows = split_sample(sample, dialect, line);
  take_comments(rows, dialect);
  const auto split = std::find_if(rows.begin(), rows.end(),
                                  [](const SampleRow& row) { return row.cells.size() > 1; });
  // A long title counts as one irregular row.
  if (split != rows.begin() && rows.end() - split > 1) rows.erase(rows.begin(), split - 1);
  const std::int64_t fields = usual_fields(rows);
  if (fields < 2) return {};
  double regular = 0;
  double numbers = 0;
  double packed = 0;
  for (const SampleRow& row : rows) {
    if (std::ssize(row.cells) != fields) continue;
    regular += 1;
    packed += std::ranges::any_of(row.cells, holds_several_numbers) ? 1 : 0;
    for (const std::string& cell : row.cells) {
      numbers += is_numeric_cell(cell) || resembles_number(cell) ? 1 : 0;
    }
  }
  return {regular / static_cast<double>(rows.size()),
          numbers / regular / static_cast<double>(fields), packed / regular, fields};
}

/// The width of the table is not known yet. Backslashes count as escapes if that mends the row.
Scan scan_sample_row(std::string_view lines, Dialect dialect, Record& record) {
  const Scan scan = scan_record_as_text(lines, dialect, record);
  if (dialect.quoting == Quoting::doubled) return scan;
  const std::string_view line = lines.substr(0, first_line_bytes(lines));
  if (scan == Scan::open_quote && starts_as_comment(line)) return Scan::text_after_quote;
  if (line.find('\\') == std::string_view::npos) return scan;
  dialect.quoting = Quoting::backslash;
  Record escaped;
  if (scan_record_as_text(scan == Scan::whole ? line : lines, dialect, escaped) != Scan::whole ||
      (scan == Scan::whole && record.lines == 1 && escaped.fields() >= record.fields())) {
    return scan;
  }
  record = std::move(escaped);
  return Scan::whole;
}

/// Whether columns are separated by any run of spaces and tabs, though some of those are tabs.
bool mixes_blanks(const DelimiterFit& tabs, const DelimiterFit& blanks) {
  if (blanks.numeric == 0) return false;
  return blanks.regular > tabs.regular || (blanks.regular == tabs.regular && tabs.packed > 0.5);
}

/// Whether the commas are decimal marks, though they too split the rows evenly and into numbers.
bool has_decimal_commas(const DelimiterFit& semicolons, const DelimiterFit& commas) {
  return semicolons.numeric > 0 && std::pair(semicolons.regular, semicolons.fields) >
                                       std::pair(commas.regular, commas.fields);
}

/// A number of Fortran's gets the usual spelling, so that no judgement need know of it.
std::string sample_cell(std::string_view text, Dialect dialect) {
  std::string cell = as_word(text);
  for (const char mark : {'.', ','}) {
    if (const auto number = dialect.fortran ? parse_fortran_number(cell, mark) : std::nullopt)
      return replaced(fmt::format("{:e}", *number), '.', {&mark, 1});
  }
  return cell;
}

}  // namespace

std::vector<SampleRow> split_sample(std::string_view sample, Dialect dialect, std::int64_t line) {
  std::vector<SampleRow> rows;
  Record record;
  std::int64_t cells = 0;
  for (std::size_t offset = 0;
       offset < sample.size() && rows.size() < kMostSampleRows && cells < kMostSampleCells;
       offset += record.bytes, line += record.lines) {
    const std::string_view rest = sample.substr(offset);
    const Scan scan = scan_sample_row(rest, dialect, record);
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
      row.cells.push_back(sample_cell(field.text, dialect));
    }
    cells += record.fields();
    rows.push_back(std::move(row));
  }
  return rows;
}

std::vector<SampleRow> take_comments(std::vector<SampleRow>& rows, Dialect dialect) {
  const auto unmarked = [](const SampleRow& row) { return !starts_as_comment(row.cells.front()); };
  if (dialect.quoting == Quoting::doubled || std::ranges::all_of(rows, unmarked)) return {};
  std::vector<SampleRow> plain;
  std::ranges::copy_if(rows, std::back_inserter(plain), unmarked);
  const std::int64_t fields = usual_fields(plain);
  const auto end = std::stable_partition(rows.begin(), rows.end(), [&](const SampleRow& row) {
    const bool lone_mark = dialect.delimiter == ' ' && row.cells.front().size() == 1;
    return plain.empty() || unmarked(row) || (std::ssize(row.cells) == fields && !lone_mark);
  });
  std::vector<SampleRow> comments(end, rows.end());
  rows.erase(end, rows.end());
  return comments;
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
  const auto fit_of = [&](char delimiter) {
    return fit_delimiter(sample, expected.dialect_with(delimiter), line);
  };
  char best = '\0';
  double best_score = 0;
  for (const char delimiter : {'\t', ';', ',', '|'}) {
    const DelimiterFit fit = fit_of(delimiter);
    const double score = 2 * fit.regular + fit.numeric;
    if (score <= best_score) continue;
    best = delimiter;
    best_score = score;
  }
  if (best == '\t' && expected.rules.reads_loose_dialects() &&
      mixes_blanks(fit_of('\t'), fit_of(' '))) {
    return ' ';
  }
  if (best == ',' && expected.rules.prefers_semicolons() &&
      has_decimal_commas(fit_of(';'), fit_of(',')))
    return ';';
  if (best != '\0') return best;
  const DelimiterFit blanks = fit_of(' ');
  const bool quoted = expected.rules.reads_loose_dialects() && blanks.regular > 0.5 &&
                      sample.find("\" \"") != std::string_view::npos;
  if (blanks.numeric > 0 || quoted) return ' ';
  return has_joined_numbers(sample, expected.dialect_with(' '), line) ? ' ' : kForOneColumn;
}

bool has_joined_numbers(std::string_view sample, Dialect dialect, std::int64_t line) {
  constexpr std::size_t kLongestRange = 11;  // such as "0.125-0.250"
  if (dialect.delimiter != ' ' || !dialect.fortran) return false;
  std::size_t longest = 0;
  for (const SampleRow& row : split_sample(sample, dialect, line)) {
    for (const std::string& cell : row.cells)
      longest = std::max(longest, first_of_joined_numbers(cell) > 0 ? cell.size() : 0);
  }
  if (longest == 0) return false;
  const double whole = fit_delimiter(sample, dialect, line).regular;
  dialect.parts_numbers = true;
  const double parted = fit_delimiter(sample, dialect, line).regular;
  return parted > whole || (parted == whole && longest > kLongestRange);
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
