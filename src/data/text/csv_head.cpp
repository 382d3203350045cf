#include "data/text/csv_head.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "data/cells/numbers.hpp"
#include "data/text/csv_decimal.hpp"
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

/// R's write.table gives the column of row names no cell in the header. This adds an empty one.
void name_row_names(std::vector<SampleRow>& rows, std::string_view sample, const Head& head,
                    const Expectation& expected) {
  SampleRow& first = rows.front();
  const SampleRows body = SampleRows(rows).subspan(1);
  if (body.empty() || std::ssize(first.cells) != head.fields - 1 || head.columns != head.fields ||
      first.filled != head.fields - 1 || std::ranges::any_of(first.cells, is_numeric_cell) ||
      (first.filled == 1 && sample[first.offset] != '"') || expected.header == false) {
    return;
  }
  std::set<std::string> row_names;
  for (const SampleRow& row : body) {
    const std::string& name = row.cells.front();
    if (!row_names.insert(name).second || (is_numeric_cell(name) && !parse_integer(name))) return;
  }
  Expectation below = expected;
  below.follows_other_data = true;  // so only names over numbers make the next row a header
  if (judge_header(body.front(), body.subspan(1), below) == Header::yes) return;
  first.cells.insert(first.cells.begin(), "");
  ++first.filled;
}

/// The names in a comment above the data, as numpy.savetxt writes them. Empty if they do not fit.
std::vector<std::string> names_in_comment(std::string_view line, const Head& head) {
  line.remove_prefix(line.find_first_not_of("#% \t"));
  std::vector<std::vector<std::string>> readings;
  for (const char delimiter : {head.dialect.delimiter, ',', ' '}) {
    const auto rows = split_sample(line, {delimiter, '.', head.dialect.quoting}, 0);
    if (!rows.empty()) readings.push_back(rows[0].cells);
  }
  if (head.dialect.fortran) std::ranges::move(names_with_blanks(line), back_inserter(readings));
  for (const std::vector<std::string>& names : readings) {
    if (std::ssize(names) != head.columns || head.columns < 2) continue;
    const auto is_name = [](const std::string& cell) {
      return !cell.empty() && !is_numeric_cell(cell) && !cell.ends_with(':') &&
             !cell.ends_with(',');
    };
    if (std::ranges::all_of(names, is_name)) return names;
  }
  return {};
}

/// The last of the comments that start before `offset`, or null.
const SampleRow* comment_before(SampleRows comments, std::size_t offset) {
  const auto after = std::ranges::partition_point(
      comments, [&](const SampleRow& comment) { return comment.offset < offset; });
  return after == comments.begin() ? nullptr : &*std::prev(after);
}

void measure_rows(SampleRows body, const Expectation& expected, Head& head) {
  head.dialect.decimal = detect_decimal(body, head.dialect.delimiter, expected);
  head.starts_with_numbers = is_numeric_column(body, 0);
  if (!body.empty()) {
    const std::size_t bytes = body.back().offset + body.back().bytes - body.front().offset;
    head.bytes_per_row = static_cast<double>(bytes) / static_cast<double>(body.size());
  }
}

/// Blanks would cut a vector such as "(1 0 2)" into cells that are no numbers.
void refuse_bracketed_vectors(const SampleRow& row) {
  const auto opens = [](std::string_view cell) {
    return take_prefix(cell, "(") && is_numeric_cell(cell);
  };
  const auto closes = [](std::string_view cell) {
    return take_suffix(cell, ")") && is_numeric_cell(cell);
  };
  if (std::ranges::none_of(row.cells, opens) || std::ranges::none_of(row.cells, closes)) return;
  throw LineError(row.line,
                  "it holds vectors in brackets, as OpenFOAM writes them; remove the brackets, as "
                  "with tr -d '()', and each component is a column");
}

}  // namespace

Head read_head(LineReader& reader, const Expectation& expected) {
  while (!reader.window().empty() && is_line_end(reader.window().front())) reader.skip_line();

  Head head;
  if (expected.rules.reads_simulators_text()) head.preamble = read_preamble(reader);
  const std::string_view sample = reader.sample();
  head.dialect = expected.dialect_with(detect_delimiter(sample, expected, reader.line()));
  head.dialect.parts_numbers = has_joined_numbers(sample, head.dialect, reader.line());
  std::vector<SampleRow> all = split_sample(sample, head.dialect, reader.line());
  const std::vector<SampleRow> comments = take_comments(all, head.dialect);
  const SampleRows rows = all;
  if (rows.empty()) return head;
  if (head.dialect.fortran) refuse_bracketed_vectors(rows.back());
  head.fields = usual_fields(rows);
  for (const SampleRow& row : rows) {
    if (std::ssize(row.cells) == head.fields) head.columns = std::max(head.columns, row.filled);
  }
  if (head.preamble.kind != Preamble::Kind::none) {
    head.names = head.preamble.names_for(head.columns, reader.line());
    measure_rows(rows, expected, head);
    return head;
  }
  if (expected.rules.reads_loose_dialects()) name_row_names(all, sample, head, expected);

  std::size_t first = header_candidate(rows, head, expected);
  const Header verdict = judge_header(rows[first], rows.subspan(first + 1), expected);
  const SampleRow* comment = comment_before(comments, rows[first].offset);
  if (comment != nullptr && verdict != Header::yes && expected.header != false) {
    head.names = names_in_comment(sample.substr(comment->offset, comment->bytes), head);
  }
  const bool named = !head.names.empty();
  if (verdict == Header::unclear && !expected.header && !named) refuse_unclear_header(rows[first]);
  const bool header = !named && expected.header.value_or(verdict == Header::yes);
  if (!header || verdict == Header::no) first = first_possible_data(rows, head);
  if (header) head.names = header_names(rows[first], head);
  // COMSOL marks its header as a comment, but elsewhere a name may start with a percent sign.
  if (header && head.dialect.fortran && sample.starts_with("% Model") &&
      head.names[0].starts_with("% "))
    head.names[0].erase(0, 2);
  const bool titled = first > 0 || comment_before(comments, rows[first].offset) != nullptr;
  head.title_lines = titled ? rows[first].line - (named ? 2 : 1) : 0;

  measure_rows(rows.subspan(first + (header ? 1 : 0)), expected, head);
  // Without a header or a title, an empty row at the very top is a row too.
  const std::size_t skipped =
      header || titled ? rows[first].offset + (header ? rows[first].bytes : 0) : 0;
  reader.consume(skipped, count_line_ends(sample.substr(0, skipped)));
  return head;
}

}  // namespace bcdnet::data
