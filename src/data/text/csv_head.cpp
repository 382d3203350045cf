#include "data/text/csv_head.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "data/numbers.hpp"
#include "data/text/csv_header.hpp"

namespace bcdnet::data {
namespace {

bool fits_table(const SampleRow& row, const Head& head) {
  return row.filled <= head.columns && std::ssize(row.cells) >= head.columns;
}

bool is_word_cell(const std::string& cell) {
  return !means_missing(cell) && !is_numeric_cell(cell);
}

/// The first row that may be the header. Those before it have another width, or are a few cells
/// that a spreadsheet padded, or are a comment above a row of names.
std::size_t header_candidate(SampleRows rows, const Head& head, const Expectation& expected) {
  for (std::size_t i = 0; i + 1 < rows.size(); ++i) {
    const SampleRow& row = rows[i];
    const std::vector<std::string>& next = rows[i + 1].cells;
    const bool padded =
        row.filled < head.columns && row.filled <= std::max<std::int64_t>(head.columns / 2, 2);
    const bool comment = row.cells.front().starts_with('#') &&
                         std::none_of(next.begin(), next.end(), is_numeric_cell) &&
                         i + 2 < rows.size() &&
                         judge_header(rows[i + 1], rows.subspan(i + 2), expected) == Header::yes;
    if (fits_table(row, head) && !padded && !comment) return i;
  }
  return rows.size() - 1;
}

/// With no header to mark the start, only what cannot be a damaged row of data is passed over.
std::size_t first_possible_data(SampleRows rows, const Head& head) {
  const auto is_title = [&](const SampleRow& row) {
    const bool one_phrase = row.filled == 1 && is_word_cell(row.cells.front());
    if (!fits_table(row, head)) return one_phrase || row.cells.front().starts_with('#');
    return one_phrase && head.columns > 1 && is_numeric_column(rows, 0);
  };
  return std::find_if_not(rows.begin(), rows.end() - 1, is_title) - rows.begin();
}

[[noreturn]] void refuse_unclear_header(const SampleRow& row) {
  throw LineError(row.line,
                  fmt::format("cannot tell whether the row {} is a header or data; correct it, or "
                              "pass --header yes or --header no",
                              shown_list(row.cells)));
}

std::vector<std::string> header_names(const SampleRow& row, const Head& head) {
  if (!fits_table(row, head)) {
    throw LineError(row.line, fmt::format("the header has {}, and the rows have {}",
                                          counted(row.filled, "field"), head.columns));
  }
  std::vector<std::string> names(row.cells.begin(), row.cells.begin() + head.columns);
  if (names.front().starts_with("# ")) names.front().erase(0, 2);  // from numpy.savetxt
  return names;
}

}  // namespace

Head read_head(LineReader& reader, const Expectation& expected) {
  while (!reader.window().empty() && is_line_end(reader.window().front())) reader.skip_line();

  const std::string_view sample = reader.sample();
  Head head;
  head.dialect.delimiter = detect_delimiter(sample, expected, reader.line());
  const std::vector<SampleRow> all = split_sample(sample, head.dialect.delimiter, reader.line());
  const SampleRows rows = all;
  if (rows.empty()) return head;
  head.fields = usual_fields(rows);
  for (const SampleRow& row : rows) {
    if (std::ssize(row.cells) == head.fields) head.columns = std::max(head.columns, row.filled);
  }

  std::size_t first = header_candidate(rows, head, expected);
  const Header verdict = judge_header(rows[first], rows.subspan(first + 1), expected);
  if (verdict == Header::unclear && !expected.header) refuse_unclear_header(rows[first]);
  const bool header = expected.header.value_or(verdict == Header::yes);
  if (!header || verdict == Header::no) first = first_possible_data(rows, head);
  if (header) head.names = header_names(rows[first], head);
  head.title_lines = first == 0 ? 0 : rows[first].line - 1;

  const SampleRows body = rows.subspan(first + (header ? 1 : 0));
  head.dialect.decimal = detect_decimal(body, head.dialect.delimiter, expected);
  if (!body.empty()) {
    const std::size_t bytes = body.back().offset + body.back().bytes - body.front().offset;
    head.bytes_per_row = static_cast<double>(bytes) / static_cast<double>(body.size());
  }
  const std::size_t skipped = rows[first].offset + (header ? rows[first].bytes : 0);
  reader.consume(skipped, count_line_ends(sample.substr(0, skipped)));
  return head;
}

}  // namespace bcdnet::data
