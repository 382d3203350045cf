#include "data/cells.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "data/numbers.hpp"

namespace bcdnet::data {

void Origins::add(std::int64_t row, std::int64_t part, std::int64_t position) {
  const bool continues = !runs.empty() && runs.back().part == part &&
                         position - runs.back().position == row - runs.back().row;
  if (!continues) runs.push_back({row, part, position});
}

std::string Origins::place(std::int64_t row) const {
  const Run& run = *std::prev(
      std::partition_point(runs.begin(), runs.end(), [&](const Run& r) { return r.row <= row; }));
  return fmt::format("{}, {} {}", parts[run.part], unit, run.position + row - run.row);
}

double Cells::interpret(std::int64_t column, std::string_view text, char decimal) {
  text = trimmed(text);
  if (const auto value = parse_number(text, decimal)) return *value;
  if (means_missing(text)) return kMissingValue;
  Words& list = words[column];
  auto known = list.ids.find(text);
  if (known == list.ids.end()) {
    const std::string word = as_word(text);
    recoded = recoded || as_utf8(text) != text;
    if (word != text && (parse_number(word, decimal) || means_missing(word))) {
      return parse_number(word, decimal).value_or(kMissingValue);
    }
    known = list.ids.emplace(text, static_cast<std::int32_t>(list.distinct.size())).first;
    list.distinct.push_back(word);
  }
  list.by_row.resize(rows, Words::kNone);
  list.by_row.push_back(known->second);
  return 0;
}

void Cells::append_row(std::span<const double> row) {
  values.append(row);
  ++rows;
}

void Cells::append_texts(const std::vector<std::string>& texts) {
  std::vector<double> row;
  for (const std::string& cell : texts) {
    row.push_back(interpret(std::ssize(row), cell));
    if (std::ssize(row) < width) continue;
    append_row(row);
    row.clear();
  }
}

const Words& Cells::words_of(std::int64_t column) const {
  static const Words none;
  const auto found = words.find(column);
  return found == words.end() ? none : found->second;
}

std::string Cells::text(std::int64_t row, std::int64_t column) const {
  const Words& list = words_of(column);
  const std::int32_t id = list.id_at(row);
  return id == Words::kNone ? spelling(number(row, column)) : list.distinct[id];
}

std::string Cells::name(std::int64_t column) const {
  return names.empty() ? std::to_string(column + 1) : names[column];
}

}  // namespace bcdnet::data
