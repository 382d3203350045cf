#include "data/columns/settle.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "data/cells/numbers.hpp"
#include "data/cells/unicode.hpp"
#include "data/columns/amount.hpp"
#include "data/columns/dates.hpp"
#include "data/columns/missing.hpp"
#include "data/columns/names.hpp"
#include "data/columns/quantities.hpp"
#include "data/encoding/census.hpp"
#include "data/limits.hpp"

namespace bcdnet::data {
namespace {

/// Text spells infinity as a word; binary tables hold it as a number.
void blank_infinities(const comm::Communicator& comm, RawShard& raw, Cells& cells,
                      const Request& request) {
  if (!raw.binary_table || everywhere(comm, !cells.values.has_infinite())) return;
  const auto counts =
      blank_numbers(comm, cells, [](double x, std::int64_t /*column*/) { return std::isinf(x); });
  for (std::int64_t column = 0; column < cells.width; ++column) {
    if (counts[column] == 0) continue;
    request.notify(
        Note::of_change(fmt::format("{}: column {} has {} of 'inf', read as missing", raw.name,
                                    shown(cells.name(column)), counted(counts[column], "cell"))));
  }
}

void compose_words(const comm::Communicator& comm, RawShard& raw, Cells& cells) {
  bool same = true;
  for (auto& [column, words] : cells.words) {
    for (std::string& word : words.distinct) {
      if (is_ascii(word) || cells.is_exact(column)) continue;
      const std::string before = std::exchange(word, composed(word));
      same = same && word == before;
    }
  }
  if (!everywhere(comm, same)) raw.known.reinterpreted = true;
}

void prepare_words(const comm::Communicator& comm, RawShard& raw, Cells& cells,
                   const Request& request) {
  blank_sentinels(comm, cells, request);
  if (request.rules().reads_formatted_cells()) blank_infinities(comm, raw, cells, request);
  if (request.rules().joins_spellings()) compose_words(comm, raw, cells);
}

/// Without formatted cells, a column is text if most of its cells are words, and else has none.
void settle_plain_cells(Column& column, bool must_be_numbers) {
  std::int64_t lead_of_numbers = column.count_numbers();
  std::int64_t own_lead = 0;
  column.for_each_word([&](std::int32_t id, std::int64_t uses) {
    own_lead += resembles_number(column.words()[id]) ? uses : -uses;
  });
  lead_of_numbers += column.comm().allreduce(own_lead);
  const std::string cell = column.first_cell(any_word);
  if (cell.empty() || (lead_of_numbers < 0 && !must_be_numbers)) return;
  column.report(cell + " is not a plain finite number", {},
                must_be_numbers ? "" : "name the column in --categorical or --ignore");
}

/// Declared text is codes, though they look like numbers, unless it has many fractions or amounts.
bool holds_codes(const Column& column, const Cells& cells, std::int64_t index) {
  const auto is_measure = [&](std::int32_t id) {
    const std::string& word = column.words()[id];
    return !parse_integer(word) && (parse_amount(word, '.') || parse_amount(word, ','));
  };
  if (!cells.spelled.contains(index) || column.count_words(is_measure) > kFewValues) return false;
  if (column.count_cells([&](auto id) { return resembles_number(column.words()[id]); }) > 0)
    column.note_change("is declared as text, so its numbers are levels");
  return true;
}

void settle_new_feature(Column& column, const Cells& cells, std::int64_t feature, bool has_words) {
  // As declared text, 20240131 may be any code.
  const bool digits =
      cells.spelled.contains(feature) && !is_named_as_date(column.name()) &&
      column.count_cells([&](auto id) { return !parse_number(column.words()[id]); }) == 0;
  if ((!digits && try_dates(column, feature)) || !has_words || holds_codes(column, cells, feature))
    return;
  const std::string unit = try_numbers(column, Units::convert);
  if (!unit.empty()) column.known().units[feature] = unit;
}

void settle_trained_feature(Column& column, std::int64_t feature, const Schema& schema) {
  if (const auto calendar = schema.dates.find(feature); calendar != schema.dates.end()) {
    expect_dates(column, calendar->second);
    return;
  }
  const auto unit = schema.units.find(feature);
  const bool may_be_truths = !schema.fills.empty() && schema.occupied.empty() &&
                             schema.fills[feature] >= 0 && schema.fills[feature] <= 1;
  expect_numbers(column, unit == schema.units.end() ? "" : unit->second, may_be_truths);
}

/// The features that need a look: those with words, and those that may be dates or have a unit.
std::set<std::int64_t> unsettled_features(const Cells& features, const Request& request,
                                          const std::vector<std::int64_t>& text) {
  std::set<std::int64_t> columns(text.begin(), text.end());
  if (const Schema* schema = request.schema) {
    for (const auto& [feature, calendar] : schema->dates) columns.insert(feature);
    for (const auto& [feature, unit] : schema->units) columns.insert(feature);
    std::erase_if(columns,
                  [&](auto i) { return schema->levels.contains(i) || i >= features.width; });
    return columns;
  }
  for (std::int64_t i = 0; i < std::ssize(features.names); ++i) {
    if (request.rules().reads_formatted_cells() && is_named_as_date(features.plain_name(i)))
      columns.insert(i);
  }
  std::erase_if(columns, [&](std::int64_t i) { return features.categorical.contains(i); });
  return columns;
}

}  // namespace

void settle_labels(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  const Schema* schema = request.schema;
  const std::optional<Task> task = schema != nullptr ? schema->task : request.source.task;
  for (Cells* cells : {&raw.labels, &raw.weights, &raw.derivatives}) {
    prepare_words(comm, raw, *cells, request);
    const bool numeric = cells != &raw.labels || task == Task::regression || cells->width > 1;
    for (const std::int64_t index : text_columns(comm, *cells)) {
      if (!numeric && schema == nullptr && cells->categorical.contains(index)) continue;
      Column column(comm, raw, *cells, index, request);
      if (!request.rules().reads_formatted_cells()) {
        if (numeric || schema == nullptr) settle_plain_cells(column, numeric);
      } else if (!numeric && schema == nullptr) {
        if (!holds_codes(column, *cells, index)) try_numbers(column, Units::keep_if_few);
      } else if (numeric ||
                 (cells->literals.empty() &&
                  std::ranges::all_of(schema->labels, [](auto& l) { return !!parse_number(l); }) &&
                  holds_only_numbers(column))) {
        expect_numbers(column, std::nullopt, false);
      }
    }
  }
}

void settle_features(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  prepare_words(comm, raw, raw.features, request);
  const std::vector<std::int64_t> text = text_columns(comm, raw.features);
  for (const std::int64_t feature : unsettled_features(raw.features, request, text)) {
    Column column(comm, raw, raw.features, feature, request);
    if (!request.rules().reads_formatted_cells()) {
      settle_plain_cells(column, request.schema != nullptr);
    } else if (request.schema == nullptr) {
      settle_new_feature(column, raw.features, feature, std::ranges::binary_search(text, feature));
    } else {
      settle_trained_feature(column, feature, *request.schema);
    }
  }
}

}  // namespace bcdnet::data
