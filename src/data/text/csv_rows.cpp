#include "data/text/csv_rows.hpp"

#include <fmt/format.h>

#include "data/cells/numbers.hpp"

namespace bcdnet::data {

void RowScanner::start(Head head, std::int64_t columns) {
  head_ = std::move(head);
  columns_ = columns;
}

bool RowScanner::try_scan(std::string_view lines, Quoting quoting) {
  scanned_ = lines;
  dialect_ = head_.dialect;
  dialect_.quoting = quoting;
  outcome_ = scan_record(lines, dialect_, record_);
  // Numbers may first run together far down a file.
  if (outcome_ == Scan::whole && record_.fields() < columns_ && dialect_.fortran &&
      dialect_.delimiter == ' ') {
    dialect_.parts_numbers = true;
    outcome_ = scan_record(lines, dialect_, record_);
  }
  return outcome_ == Scan::whole && (record_fits() || record_.filled_fields() == 0);
}

bool RowScanner::try_scan_on(LineReader& reader, Quoting quoting) {
  while (!try_scan(reader.window(), quoting)) {
    if (outcome_ != Scan::open_quote || !reader.extend()) return false;
  }
  return true;
}

bool RowScanner::try_quotings(LineReader& reader) {
  const Quoting usual = head_.dialect.quoting;
  const std::string_view lines = reader.window();
  if (try_scan(lines, usual) && record_.lines == 1) return true;
  if (usual == Quoting::either) {
    // A quote after a backslash seems to open a field that swallows the lines below.
    const std::string_view line = lines.substr(0, first_line_bytes(lines));
    const bool escapes = line.find('\\') != std::string_view::npos;
    if (escapes && try_scan(line, Quoting::backslash)) return true;
    for (const Quoting quoting : {usual, Quoting::doubled, Quoting::backslash}) {
      if (try_scan_on(reader, quoting)) return true;
    }
  }
  return try_scan_on(reader, usual);  // last, so that a message describes this attempt
}

bool RowScanner::is_at_comment(LineReader& reader) {
  if (head_.preamble.goes_on(reader)) return true;
  const std::string_view lines = reader.window();
  if (head_.is_arff()) return lines[lines.find_first_not_of(" \t")] == '%';
  if (!starts_as_comment(lines) || head_.dialect.quoting == Quoting::doubled) return false;
  // A value may start with the mark too, so a line that is a good row is one.
  const std::string_view line = lines.substr(0, first_line_bytes(lines));
  const Scan scan = scan_record_as_text(line, head_.dialect, texts_);
  if (scan == Scan::too_wide) return false;
  if (scan != Scan::whole) return line[1] == ' ' || !try_quotings(reader);
  const std::string_view first = trimmed(texts_.texts.front().text);
  if (is_placeholder(first) || means_missing(first)) return false;
  if (head_.starts_with_numbers || (first.size() == 1 && head_.dialect.delimiter == ' '))
    return true;
  const bool padded = texts_.filled_fields() == 1 && columns_ > 1 && line[1] == ' ';
  return padded || !try_quotings(reader);
}

bool RowScanner::seems_at_record(LineReader& reader) {
  if (head_.is_arff()) return true;
  return try_scan(reader.window(), head_.dialect.quoting);
}

void RowScanner::scan(LineReader& reader) {
  const std::string_view lines = reader.window();
  if (head_.is_arff()) {
    arff_row_ = read_arff_row(lines, head_, reader.line());
    if (!try_scan(arff_row_.line, head_.dialect.quoting)) {
      if (outcome_ == Scan::open_quote && try_quotings(reader))
        return;  // it closes on a later line
      refuse_record(reader);
    }
    record_.bytes = first_line_bytes(lines);
  } else if (!try_quotings(reader)) {
    refuse_record(reader);
  }
}

const Record& RowScanner::as_text() {
  scan_record_as_text(scanned_, dialect_, texts_);
  return texts_;
}

bool RowScanner::repeats_header() {
  if (!head_.rules.forgives_slips() || head_.names.size() < 2 || head_.is_arff() || !record_fits())
    return false;
  // Most rows are ruled out by their last word. A first cell may have a byte-order mark or "# ".
  if (record_.texts.empty() || std::ranges::none_of(record_.texts, [&](const Record::Text& cell) {
        return cell.column + 1 == std::ssize(head_.names) &&
               trimmed(cell.text) == head_.names.back();
      }))
    return false;
  const std::vector<Record::Text>& cells = as_text().texts;
  return std::ranges::all_of(cells, [&](const Record::Text& cell) {
    if (cell.column == 0) return as_word(cell.text).find(head_.names[0]) != std::string::npos;
    return cell.column >= std::ssize(head_.names) || as_word(cell.text) == head_.names[cell.column];
  });
}

void RowScanner::refuse_record(LineReader& reader) {
  if (outcome_ == Scan::open_quote) throw LineError(reader.line(), "a quote is never closed");
  if (outcome_ == Scan::too_wide) throw LineError(reader.line(), too_many_columns());
  if (outcome_ == Scan::text_after_quote) {
    throw LineError(reader.line(),
                    "text follows a closing quote; a quote is left open, or one inside a quoted "
                    "field is not doubled");
  }
  const std::int64_t line = reader.line();
  const std::string fields = counted(record_.fields(), "field");
  for (constexpr int kLongestTitle = 5; reader.line() < line + kLongestTitle;) {
    reader.skip_line();
    if (reader.window().empty()) break;
    if (!try_scan(reader.window(), head_.dialect.quoting) || record_.filled_fields() == 0) continue;
    if (!repeats_header()) break;
    throw LineError(reader.line(),
                    "it is a second header; remove the title above it, and the tables are joined");
  }
  throw LineError(line, fmt::format("it has {}, and {} are expected", fields, columns_));
}

}  // namespace bcdnet::data
