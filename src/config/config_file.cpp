#include "config/config_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "data/cells/strings.hpp"

namespace bcdnet::config {
namespace {

constexpr std::string_view kCommentMarks = "#;";
constexpr std::string_view kWrittenBy = "# Written by bcdnet ";

/// UTF-8 without a byte-order mark, with \n for each line end.
std::string config_as_utf8(std::string_view bytes, const std::string& file_name) {
  const bool little = bytes.starts_with("\xFF\xFE") || bytes.find('\0') == 1;
  const bool big = bytes.starts_with("\xFE\xFF") || bytes.find('\0') == 0;
  std::string text;
  bool whole = true;
  if (little || big) {
    whole = data::convert_to_utf8(big ? "UTF-16BE" : "UTF-16LE", bytes, text) && bytes.empty();
  } else {
    // By line, so that a stray byte in a comment does not change how a path is read.
    text = joined(split(bytes, '\n'), "\n", data::as_utf8);
  }
  if (!whole || text.find('\0') != std::string::npos) {
    throw InputError(file_name + ": not a text file in UTF-8 or UTF-16");
  }
  while (text.starts_with(kUtf8Mark)) text.erase(0, kUtf8Mark.size());
  return joined(split(text, '\n'), "\n", [](std::string_view line) {
    while (line.ends_with('\r')) line.remove_suffix(1);
    return replaced(line, '\r', "\n");
  });
}

bool is_blank_or_comment(std::string_view text) {
  text = trimmed(text);
  return text.empty() || kCommentMarks.find(text.front()) != std::string_view::npos;
}

/// A comment mark counts only after a space, so that runs/#3 is a path.
std::size_t comment_start(std::string_view value) {
  for (auto at = value.find_first_of(kCommentMarks); at != std::string_view::npos;
       at = value.find_first_of(kCommentMarks, at + 1)) {
    if (at > 0 && trimmed(value.substr(at - 1, 1)).empty()) return at;
  }
  return std::string_view::npos;
}

bool starts_with_quote(std::string_view text) {
  return text.starts_with('"') || text.starts_with('\'');
}

/// Within quotes, a doubled quote stands for one.
std::string unquoted(std::string_view text, const std::string& place) {
  std::string value;
  for (std::size_t i = 1; i < text.size(); ++i) {
    if (text[i] == text.front() && (++i == text.size() || text[i] != text.front())) {
      if (is_blank_or_comment(text.substr(i))) return value;
      throw InputError(place + ": text follows the closing quote");
    }
    value += text[i];
  }
  throw InputError(place + ": the quote is not closed");
}

Assignment parse_config_line(std::string_view line, const std::string& place) {
  const auto equals = line.find('=');
  if (equals == std::string_view::npos || equals == 0) {
    throw InputError(fmt::format("{}: expected 'name = value'{}, found {}", place,
                                 line.starts_with('[') ? " or [train]" : "", data::shown(line)));
  }
  const std::string name(trimmed(line.substr(0, equals)));
  const auto rest = line.substr(equals + 1);
  if (starts_with_quote(trimmed(rest))) return {name, unquoted(trimmed(rest), place), place, false};
  const auto comment = comment_start(rest);
  return {name, std::string(trimmed(rest.substr(0, comment))), place,
          comment != std::string_view::npos};
}

std::string config_value(const Option& option) {
  std::string value = option.binding.print();
  if (value.empty()) return value;
  if (option.binding.kind == Binding::Kind::path) value = std::filesystem::absolute(value).string();
  if (value.find_first_of("\r\n") != std::string::npos) {
    throw InputError(
        fmt::format("--{} holds a line break, which config.ini cannot record", option.name));
  }
  const bool plain = trimmed(value) == value && !starts_with_quote(value) &&
                     value.find_first_of(kCommentMarks) == std::string::npos;
  return plain ? value : fmt::format("\"{}\"", replaced(value, '"', "\"\""));
}

/// A config.ini lists every option, so one that lacks a key is older than the key.
void imply_first_release(std::vector<Assignment>& assignments, const std::string& place) {
  const auto lists = [&](std::string_view name) {
    return std::ranges::find(assignments, name, &Assignment::name) != assignments.end();
  };
  if (lists("radius") && !lists("step-version"))
    assignments.push_back({"step-version", "1", place, false});
  if (!lists("table-rules")) assignments.push_back({"table-rules", "1", place, false});
}

}  // namespace

std::vector<Assignment> parse_config(std::string_view bytes, const std::string& file_name) {
  if (bytes.size() > kMaxConfigBytes) throw InputError(file_name + ": too large for a config file");
  const std::string text = config_as_utf8(bytes, file_name);
  std::vector<Assignment> assignments;
  int number = 0;
  for (const auto line : split(text, '\n')) {
    ++number;
    // Some INI writers cannot do without a section.
    if (is_blank_or_comment(line) || trimmed(line) == "[train]") continue;
    assignments.push_back(
        parse_config_line(trimmed(line), fmt::format("{}:{}", file_name, number)));
  }
  if (text.starts_with(kWrittenBy)) imply_first_release(assignments, file_name);
  return assignments;
}

std::string config_text(Settings settings) {
  std::string text = fmt::format("{}{}. To rerun: bcdnet train --config config.ini --out DIR\n",
                                 kWrittenBy, BCDNET_VERSION);
  for (const OptionGroup& group : option_table(settings, kTrain)) {
    if (!applies(group, settings.options)) continue;
    text += fmt::format("\n# {}\n", group.title);
    for (const Option& option : group.options) {
      if (option.scope == Option::Scope::invocation) continue;
      const auto value = config_value(option);
      if (settings.options.preset == Preset::simulation && option.name == "method" &&
          settings.options.method == Method::anchored)
        continue;  // it is open
      if (option.name == "quantile" && !settings.options.objective.quantile) continue;
      if (!value.empty()) text += fmt::format("{} = {}\n", option.name, value);
    }
  }
  return text;
}

}  // namespace bcdnet::config
