#include "data/text/arff.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "data/cells/numbers.hpp"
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
  head.nominal.push_back(head.columns);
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
  head.names.push_back(without_quotes(take_item(rest, " \t{")));
  head.sparse_defaults.emplace_back("0");
  if (take_prefix(rest, "{")) {
    declare_levels(rest, head);
  } else {
    const std::string type = lower_case(take_item(rest, " \t[(%"));
    if (!is_among(type, {"numeric", "real", "integer", "string", "date"})) {
      throw LineError(line, fmt::format("attribute {} has the type {}, which is not read",
                                        shown(head.names.back()), shown(type)));
    }
    if (is_among(type, {"string", "date"})) head.sparse_defaults.back() = "?";
  }
  head.fields = ++head.columns;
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

std::string dense_arff_row(std::string_view line, const Head& head, std::int64_t number) {
  std::vector<std::string_view> cells(head.sparse_defaults.begin(), head.sparse_defaults.end());
  line = first_line_of(line).substr(1);
  for (std::int64_t previous = -1; !take_prefix(line = trimmed(line), "}");) {
    const std::int64_t index = parse_integer(take_item(line, " \t")).value_or(-1);
    if (index <= previous || index >= head.columns) {
      throw LineError(number,
                      fmt::format("a sparse row needs rising indices from 0 to {}, each with "
                                  "a value, and a closing brace",
                                  head.columns - 1));
    }
    cells[index] = take_item(line, ",}");
    previous = index;
    take_prefix(line, ",");
  }
  if (!is_arff_filler(trimmed(line))) throw LineError(number, "weights of rows are not read");
  return fmt::format("{}\n", fmt::join(cells, std::string(1, head.dialect.delimiter)));
}

}  // namespace bcdnet::data
