#include "data/text/arff.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "data/cells/numbers.hpp"
#include "data/columns/instant.hpp"
#include "data/limits.hpp"

namespace bcdnet::data {
namespace {

std::string_view first_line_of(std::string_view lines) {
  return trimmed(lines.substr(0, lines.find_first_of("\r\n")));
}

bool is_arff_filler(std::string_view line) { return line.empty() || line.starts_with('%'); }

/// Removes and returns a quoted item with its quotes, or the text before the first of `stops`.
std::string_view take_item(std::string_view& text, std::string_view stops) {
  text = trimmed(text);
  std::size_t end = text.find_first_of(stops);
  if (text.starts_with('\'') || text.starts_with('"')) {
    for (end = 1; end < text.size() && text[end] != text[0];) end += text[end] == '\\' ? 2 : 1;
    ++end;
  }
  const std::string_view item = text.substr(0, end);
  text = trimmed(text.substr(item.size()));
  return trimmed(item);
}

std::string without_quotes(std::string_view item) {
  if (item.size() < 2 || (item[0] != '\'' && item[0] != '"')) return as_word(item);
  return as_word(unescaped(item.substr(1, item.size() - 2), item[0], Quoting::backslash));
}

void declare_levels(std::string_view levels, Head& head) {
  head.nominal.push_back(head.columns - 1);
  head.types[head.columns - 1] = Declared::category;
  for (bool first = true; !levels.empty() && !levels.starts_with('}'); first = false) {
    const std::string_view level = take_item(levels, ",}");
    if (first) head.sparse_defaults.back() = level;
    const std::string word = without_quotes(level);
    if (!is_among(word, {"", "?"}) && means_missing(word)) head.missing_words = {{"?"}};
    take_prefix(levels, ",");
  }
}

void declare_attribute(std::string_view rest, std::int64_t line, Head& head) {
  if (head.columns == kMaxWidth) throw LineError(line, too_many_columns());
  const std::int64_t column = head.columns;
  head.add(without_quotes(take_item(rest, " \t{")), Declared::quantity);
  head.sparse_defaults.emplace_back("0");
  if (take_prefix(rest, "{")) {
    declare_levels(rest, head);
  } else {
    const std::string type = lower_case(take_item(rest, " \t[(%"));
    if (!is_among(type, {"numeric", "real", "integer", "string", "date"})) {
      throw LineError(line, fmt::format("attribute {} has the type {}, which is not read",
                                        shown(head.names.back()), shown(type)));
    }
    if (!is_among(type, {"string", "date"})) return;
    head.sparse_defaults.back() = "?";
    head.types[column] = type == "string" ? Declared::text : Declared::nothing;
    const std::string pattern = without_quotes(take_item(rest, "%"));
    if (type == "date" && !pattern.empty()) head.date_patterns[column] = pattern;
  }
}

void take_sparse_cells(std::string_view& line, std::vector<std::string>& cells,
                       std::int64_t number) {
  for (std::int64_t previous = -1; !take_prefix(line = trimmed(line), "}");) {
    const std::int64_t index = parse_integer(take_item(line, " \t")).value_or(-1);
    if (index <= previous || index >= std::ssize(cells)) {
      throw LineError(number,
                      fmt::format("a sparse row needs rising indices from 0 to {}, each with "
                                  "a value, and a closing brace",
                                  cells.size() - 1));
    }
    cells[index] = take_item(line, ",}");
    previous = index;
    take_prefix(line, ",");
  }
}

/// Returns false if there are too few.
bool take_dense_cells(std::string_view& line, std::vector<std::string>& cells, bool commas) {
  for (std::string& cell : cells) {
    if (line.empty() || (commas && &cell != cells.data() && !take_prefix(line, ","))) return false;
    cell = take_item(line,
                     &cell == &cells.back() ? (commas ? ",%{" : " \t%{") : (commas ? "," : " \t"));
  }
  return true;
}

/// Old files separate their values by tabs or spaces.
char arff_delimiter(std::string_view sample) {
  for (; !sample.empty(); sample.remove_prefix(first_line_bytes(sample))) {
    std::string_view line = first_line_of(sample);
    if (is_arff_filler(line)) continue;
    if (line.starts_with('{')) break;
    take_item(line, ",\t");
    if (line.empty() && first_line_of(sample).find_first_of(" \t") != std::string::npos) return ' ';
    return line.empty() || line.starts_with(',') ? ',' : ' ';
  }
  return ',';
}

}  // namespace

bool looks_like_arff(std::string_view sample) {
  for (; !sample.empty(); sample.remove_prefix(first_line_bytes(sample))) {
    std::string_view line = first_line_of(sample);
    if (!is_arff_filler(line)) return lower_case(take_item(line, " \t")) == "@relation";
  }
  return false;
}

Head read_arff_head(LineReader& reader) {
  Head head;
  head.dialect.quoting = Quoting::backslash;
  for (bool in_data = false; !in_data; reader.skip_line()) {
    if (reader.window().empty()) {
      if (head.columns == 0) return head;
      throw LineError(reader.line(), "the file ends before its @data line");
    }
    std::string_view line = first_line_of(reader.window());
    if (is_arff_filler(line)) continue;
    const std::string keyword = lower_case(take_item(line, " \t%"));
    in_data = keyword == "@data" && head.columns > 0;
    if (keyword == "@attribute") {
      declare_attribute(line, reader.line(), head);
    } else if (!in_data && keyword != "@relation") {
      throw LineError(reader.line(),
                      fmt::format("{} stands where ARFF has @attribute", shown(keyword)));
    }
  }
  head.dialect.delimiter = arff_delimiter(reader.sample());
  head.bytes_per_row = 2 * static_cast<double>(head.columns);
  return head;
}

ArffRow read_arff_row(std::string_view line, const Head& head, std::int64_t number) {
  const bool declared = head.rules.believes_declarations();
  line = first_line_of(line);
  ArffRow row{std::string(line) + '\n', std::nullopt};  // as it is, unless it makes sense here
  if (head.date_patterns.empty() && line.find('{') == line.npos && line.find('%') == line.npos)
    return row;
  std::vector<std::string> cells = head.sparse_defaults;
  const bool sparse = take_prefix(line, "{");
  if (sparse)
    take_sparse_cells(line, cells, number);
  else if (!declared || !take_dense_cells(line, cells, head.dialect.delimiter == ','))
    return row;
  take_prefix(line = trimmed(line), ",");
  if (take_prefix(line = trimmed(line), "{")) {
    row.weight = parse_number(take_item(line, "}"));
    if (!row.weight || !take_prefix(line, "}"))
      throw LineError(number, "a row's weight is a number in braces");
  }
  if (!is_arff_filler(trimmed(line))) {
    if (sparse || row.weight)
      throw LineError(number, fmt::format("{} follows the row", shown(line)));
    return row;
  }
  for (const auto& [column, pattern] : head.date_patterns) {
    const std::string date = without_quotes(cells[column]);
    if (!declared || date == "?" || date.empty()) continue;
    cells[column] = '"' + respell_moment(date, pattern) + '"';
    if (cells[column].size() > 2) continue;
    throw LineError(number, fmt::format("{} in column {} is no date of the form {}", shown(date),
                                        shown(head.names[column]), shown(pattern)));
  }
  row.line = fmt::format("{}\n", fmt::join(cells, std::string(1, head.dialect.delimiter)));
  return row;
}

}  // namespace bcdnet::data
