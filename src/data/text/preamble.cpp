#include "data/text/preamble.hpp"

#include <algorithm>

#include "data/cells/numbers.hpp"
#include "data/limits.hpp"

namespace bcdnet::data {
namespace {

using Tokens = std::vector<std::string>;

std::string_view top_line(std::string_view lines) {
  return trimmed({lines.begin(), std::ranges::find_if(lines, is_line_end)});
}

/// Words, quoted texts with their opening quote, and "=". Blanks, commas and the like divide them.
Tokens tokens_of(std::string_view line) {
  constexpr std::string_view kGaps = " \t,;";
  Tokens tokens;
  while (!line.empty()) {
    std::size_t length = 1;
    if (line.front() == '"' || line.front() == '\'') {
      while (length < line.size() && line[length] != line.front())
        length += line.substr(length).starts_with("\\\"") ? 2 : 1;
      tokens.push_back('"' + as_word(line.substr(1, length - 1)));
      ++length;
    } else if (line.front() == '=') {
      tokens.emplace_back("=");
    } else if (kGaps.find(line.front()) == std::string_view::npos) {
      length = std::min(line.find_first_of(kGaps), line.find_first_of("=\""));
      tokens.push_back(as_word(line.substr(0, length)));
    }
    line.remove_prefix(std::min(length, line.size()));
  }
  return tokens;
}

std::string without_quote(const std::string& token) {
  return token.starts_with('"') ? token.substr(1) : token;
}

/// In lower case. Empty unless the line starts a record of Tecplot's.
std::string tecplot_record(const Tokens& tokens) {
  if (tokens.empty()) return "";
  const std::string word = lower_case(tokens[0]);
  const bool assigns = tokens.size() > 1 && tokens[1] == "=";
  return (assigns && is_among(word, {"title", "variables", "filetype"})) ||
                 is_among(word, {"zone", "text", "geometry", "customlabels", "auxdata",
                                 "datasetauxdata", "varauxdata"})
             ? word
             : "";
}

bool is_tecplot_header(std::string_view line) {
  if (line.empty() || (!is_letter(line.front()) && line.front() != '"')) return false;
  const Tokens tokens = tokens_of(line);
  return !tecplot_record(tokens).empty() || std::ranges::count(tokens, "=") > 0;
}

void require_rows_of_points(const Tokens& tokens, std::int64_t line) {
  for (std::size_t i = 0; i + 2 < tokens.size(); ++i) {
    if (tokens[i + 1] != "=") continue;
    const std::string key = lower_case(tokens[i]);
    const std::string value = lower_case(tokens[i + 2]);
    const bool packing = is_among(key, {"f", "datapacking", "zonetype"});
    const char* cause = nullptr;
    if (packing && value == "block") {
      cause = "holds one variable after another (BLOCK); save it with DATAPACKING=POINT";
    } else if ((packing && value.starts_with("fe")) || is_among(key, {"e", "et", "elements"})) {
      cause = "is a mesh of finite elements, whose connections are no rows; save its nodes as CSV";
    } else if (is_among(key, {"varsharelist", "passivevarlist", "d"})) {
      cause = "leaves out variables that it shares or lacks; save it with all of them";
    }
    if (cause != nullptr) throw LineError(line, std::string("this zone of Tecplot ") + cause);
  }
}

bool starts_as_row(std::string_view line) {
  if (line.starts_with('"')) line.remove_prefix(1);
  return !line.empty() && (is_digit(line[0]) || line.find_first_of("+-.") == 0);
}

void read_tecplot_header(LineReader& reader, Preamble& preamble) {
  std::string record;
  for (; !reader.window().empty(); reader.skip_line()) {
    const std::string_view line = top_line(reader.window());
    const Tokens tokens = tokens_of(line);
    if (tokens.empty() || line.starts_with('#')) continue;
    if (starts_as_row(line) || line.find_first_of(",;") == 0 || means_missing(tokens[0])) return;
    const bool starts = !tecplot_record(tokens).empty();
    if (starts) record = tecplot_record(tokens);
    if (record == "zone") require_rows_of_points(tokens, reader.line());
    for (std::size_t i = starts ? 2 : 0; record == "variables" && i < tokens.size(); ++i)
      preamble.names.push_back(without_quote(tokens[i]));
  }
}

/// Without the "@". Empty unless the line is a command of Grace's.
Tokens grace_command(std::string_view line) {
  return take_prefix(line, "@") ? tokens_of(line) : Tokens();
}

void read_grace_header(LineReader& reader, Preamble& preamble) {
  const auto name = [&](std::optional<std::int64_t> set, const std::string& text) {
    if (!set || *set < -1 || *set >= kMaxWidth) return;
    preamble.names.resize(std::max(std::ssize(preamble.names), *set + 2));
    preamble.names[*set + 1] = text;
  };
  for (; !reader.window().empty(); reader.skip_line()) {
    const std::string_view line = top_line(reader.window());
    if (!line.empty() && line.find_first_of("#@") != 0) return;
    const Tokens words = grace_command(line);
    if (words.size() < 3 || !words.back().starts_with('"')) continue;
    const std::string text = without_quote(words.back());
    const std::string command = lower_case(words[0] + ' ' + words[1]);
    if (command == "xaxis label" && words.size() == 3) name(-1, text);
    if (command == "yaxis label" && words.size() == 3) preamble.y_axis = text;
    if (command == "legend string") name(parse_integer(words[2]), text);
    if (command.starts_with('s') && command.ends_with(" legend"))
      name(parse_integer(std::string_view(words[0]).substr(1)), text);
  }
}

Preamble::Kind kind_of_preamble(std::string_view sample) {
  for (; !sample.empty(); sample.remove_prefix(first_line_bytes(sample))) {
    const std::string_view line = top_line(sample);
    if (line.empty() || line.starts_with('#')) continue;
    if (const Tokens words = grace_command(line);
        words.size() > 1 &&
        is_among(lower_case(words[0]), {"title", "subtitle", "xaxis", "yaxis", "type", "s0",
                                        "legend", "view", "with", "target", "version"}) &&
        line.substr(0, line.find('"')).find(',') > line.find(' '))
      return Preamble::Kind::grace;
    const Tokens tokens = is_letter(line.front()) ? tokens_of(line) : Tokens();
    const std::string record = tecplot_record(tokens);
    if (record == "variables" || (record == "zone" && tokens.size() > 2 && tokens[2] == "="))
      return Preamble::Kind::tecplot;
    // A title above the preamble is passed over, and a header above rows is no preamble.
    if (starts_as_row(line) || (record.empty() && line.find_first_of(",;\t") != line.npos)) break;
  }
  return Preamble::Kind::none;
}

}  // namespace

Preamble read_preamble(LineReader& reader) {
  Preamble preamble;
  preamble.kind = kind_of_preamble(reader.sample());
  if (preamble.kind == Preamble::Kind::tecplot) read_tecplot_header(reader, preamble);
  if (preamble.kind != Preamble::Kind::grace) return preamble;
  while (!reader.window().empty() && !top_line(reader.window()).starts_with('@'))
    reader.skip_line();
  read_grace_header(reader, preamble);
  return preamble;
}

bool Preamble::goes_on(LineReader& reader) const {
  if (kind == Kind::none) return false;
  const std::string_view line = top_line(reader.window());
  if (kind == Kind::grace) {
    if (!line.starts_with('&')) return line.starts_with('@');
    reader.extend();
    const std::string_view below = reader.window().substr(reader.window().find('&'));
    if (below.find_first_not_of("& \t\r\n") == std::string_view::npos) return true;
    throw LineError(reader.line(),
                    "another data set of Grace starts here; save the sets side by side (-nxy), or "
                    "in a file each");
  }
  const Tokens tokens = starts_as_row(line) ? Tokens() : tokens_of(line);
  const auto is_name = [&](const std::string& token) {
    return std::ranges::count(names, without_quote(token)) > 0;
  };
  if (!tokens.empty() && std::ranges::all_of(tokens, is_name)) return true;
  if (!is_tecplot_header(line)) return false;
  require_rows_of_points(tokens, reader.line());
  const bool lists_variables = tecplot_record(tokens) == "variables";
  for (std::size_t i = 2; lists_variables && i < tokens.size(); ++i) {
    if (i - 2 >= names.size() || names[i - 2] != without_quote(tokens[i]))
      throw LineError(reader.line(), "these VARIABLES of Tecplot differ from the first ones");
  }
  return true;
}

std::vector<std::string> Preamble::names_for(std::int64_t columns, std::int64_t line) const {
  if (names.empty() && y_axis.empty()) return {};
  if (std::ssize(names) > columns || (kind == Kind::tecplot && std::ssize(names) < columns)) {
    throw LineError(line, fmt::format("it has {}, but the header of {} names {}; each line must "
                                      "hold one whole point",
                                      counted(columns, "field"),
                                      kind == Kind::tecplot ? "Tecplot" : "Grace", names.size()));
  }
  std::vector<std::string> all = names;
  all.resize(columns);
  if (columns == 2 && all[1].empty()) all[1] = y_axis;
  for (std::int64_t i = 0; i < columns; ++i) {
    if (all[i].empty()) all[i] = i == 0 ? "x" : fmt::format("s{}", i - 1);
  }
  return all;
}

std::vector<std::vector<std::string>> names_with_blanks(std::string_view line) {
  std::vector<std::string> by_gaps;   // two blanks or more end a name
  std::vector<std::string> by_units;  // a unit or a parameter goes on with one
  const auto add = [](std::vector<std::string>& names, std::string_view word, bool goes_on) {
    if (goes_on && !names.empty())
      names.back() += ' ' + as_word(word);
    else
      names.push_back(as_word(word));
  };
  const std::string spaced = replaced(top_line(line), '\t', "  ");
  std::string_view previous;
  for (const std::string_view word : split(spaced, ' ')) {
    if (!word.empty()) {
      add(by_gaps, word, !previous.empty());
      add(by_units, word,
          !previous.empty() &&
              (word.find_first_of("([@") == 0 || previous == "@" || previous.ends_with(',') ||
               std::ranges::count(by_units.back(), '(') >
                   std::ranges::count(by_units.back(), ')')));
    }
    previous = word;
  }
  return {by_gaps, by_units};
}

}  // namespace bcdnet::data
