#include "data/cells/cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "data/cells/fortran.hpp"
#include "data/cells/marked.hpp"
#include "data/cells/numbers.hpp"

namespace bcdnet::data {
namespace {

/// The number or missing value that `text` spells, unless it is a word.
std::optional<double> value_of(std::string_view text, char decimal, Cells& cells) {
  if (text.empty()) return kMissingValue;
  if (const auto value = parse_number(text, decimal)) return value;
  if (const auto value = cells.fortran ? parse_fortran_number(text, decimal) : std::nullopt)
    return value;
  const auto& given = cells.missing_words;
  if (given ? std::ranges::count(*given, text) == 0 : !means_missing(text)) return std::nullopt;
  if (!cells.missing_words_met.contains(text)) cells.missing_words_met.emplace(text);
  return kMissingValue;
}

SparseRows columns_of(const SparseRows& all, const std::vector<bool>& kept) {
  std::vector<std::int64_t> position(kept.size());
  std::exclusive_scan(kept.begin(), kept.end(), position.begin(), std::int64_t{0});
  SparseRows rest;
  for (std::int64_t row = 0; row < all.rows(); ++row) {
    all.for_each(row, [&](std::int64_t column, double value) {
      if (kept[column]) rest.add(position[column], value);
    });
    rest.end_row();
  }
  return rest;
}

}  // namespace

std::vector<std::int64_t> Words::uses() const {
  std::vector<std::int64_t> counts(distinct.size());
  for (const std::int32_t id : by_row) {
    if (id != kNone) ++counts[id];
  }
  return counts;
}

void Cells::declare(std::int64_t column, Declared type) {
  if (is_short_float(type)) {
    short_floats.resize(std::max(std::ssize(short_floats), column + 1));
    short_floats[column] = type;
  }
  if (type == Declared::quantity) quantities.insert(column);
  if (type >= Declared::text) spelled.insert(column);
  if (type == Declared::category) categorical.insert(column);
}

double Cells::interpret(std::int64_t column, std::string_view text, char decimal) {
  const auto known_words = literals.find(column);
  const auto is_literal = [&] {
    return known_words != literals.end() && known_words->second.contains(text);
  };
  const bool exact = verbatim || is_exact(column) || is_literal();
  if (!exact) text = trimmed(text);
  const bool listed = missing_words && std::ranges::count(*missing_words, text) > 0;
  if (listed && !missing_words_met.contains(text)) missing_words_met.emplace(text);
  if (!verbatim &&
      (text.empty() || listed || !(exact || spelled.contains(column) || is_literal()))) {
    if (const auto value = value_of(text, decimal, *this)) return listed ? kMissingValue : *value;
  }
  Words& list = words[column];
  Words::Ids& ids = list.ids[decimal == ',' ? 1 : 0];
  auto known = ids.find(text);
  if (known == ids.end()) {
    std::string word = verbatim ? std::string(text) : exact ? as_utf8(text) : as_word(text);
    if (word != text) {
      recoded = recoded || as_utf8(text) != text;
      if (const auto value = value_of(word, decimal, *this)) return *value;
    }
    known = ids.emplace(text, static_cast<std::int32_t>(list.distinct.size())).first;
    list.distinct.push_back(std::move(word));
    list.decimals.push_back(decimal);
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

void Cells::keep_rows(const std::vector<bool>& kept) {
  if (width == 0) return;
  if (sparse) {
    const SparseRows all = std::exchange(*sparse, {});
    for (std::int64_t row = 0; row < rows; ++row) {
      if (kept[row]) sparse->append_row(all, row);
    }
  } else {
    values.keep(kept, std::vector(width, true));
  }
  for (auto& [column, list] : words) keep_marked(list.by_row, kept);
  const std::vector<Origins::Run> runs = std::exchange(origins.runs, {});
  auto run = runs.begin();
  rows = 0;
  for (std::int64_t row = 0; row < std::ssize(kept); ++row) {
    while (run + 1 != runs.end() && run[1].row <= row) ++run;
    if (kept[row]) origins.add(rows++, run->part, run->position + row - run->row);
  }
}

void Cells::keep_columns(const std::vector<bool>& kept) {
  if (sparse) {
    *sparse = columns_of(*sparse, kept);
  } else {
    values.keep(std::vector(rows, true), kept);
  }
  keep_marked(names, kept);
  renumber(words, kept);
  for (auto* columns : {&categorical, &spelled, &quantities, &wanted}) renumber(*columns, kept);
  width = std::count(kept.begin(), kept.end(), true);
}

std::vector<double> Cells::numbers_in(std::int64_t column) const {
  std::vector<double> numbers(rows);
  for (std::int64_t row = 0; row < rows; ++row) numbers[row] = number(row, column);
  return numbers;
}

void Cells::set_numbers(std::int64_t column, std::span<const double> numbers) {
  values.assign(column, width, numbers);
  words.erase(column);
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

std::string Cells::plain_name(std::int64_t column) const {
  const std::string whole = name(column);
  return has_coordinates ? whole.substr(0, whole.find('[')) : whole;
}

void RawShard::keep_rows(const std::vector<bool>& marked) {
  for (Cells* cells : all_cells()) cells->keep_rows(marked);
  std::vector<bool> of_kept;
  for (const bool stays : marked) of_kept.insert(of_kept.end(), kept_names.size(), stays);
  keep_marked(kept, of_kept);
}

void RawShard::insert_kept(std::size_t position, const std::string& title,
                           const std::function<std::string(std::int64_t)>& cell_of_row) {
  std::vector<std::string> wider;
  wider.reserve(kept.size() + features.rows);
  auto next = std::make_move_iterator(kept.begin());
  for (std::int64_t row = 0; row < features.rows; ++row, next += std::ssize(kept_names)) {
    wider.insert(wider.end(), next, next + position);
    wider.push_back(cell_of_row(row));
    wider.insert(wider.end(), next + position, next + std::ssize(kept_names));
  }
  kept = std::move(wider);
  kept_names.insert(kept_names.begin() + position, title);
}

void Request::prepare(RawShard& raw) const {
  for (Cells* cells : raw.all_cells()) {
    cells->missing_words = missing_words();
    cells->fortran = rules().reads_simulators_text();
  }
  if (schema == nullptr || !rules().believes_declarations()) return;
  const auto protect = [](Cells& cells, std::int64_t column,
                          const std::vector<std::string>& known) {
    for (const std::string& word : known) {
      const std::optional<double> number = parse_number(word);
      if (means_missing(word) || word != (number ? spelling(*number) : as_word(word)) ||
          (cells.fortran && parse_fortran_number(word)))
        cells.literals[column].insert(word);
    }
  };
  protect(raw.labels, 0, schema->labels);
  for (const auto& [feature, levels] : schema->levels) protect(raw.features, feature, levels);
}

}  // namespace bcdnet::data
