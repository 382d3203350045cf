#include "data/columns/identifiers.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "data/cells/marked.hpp"
#include "data/cells/strings.hpp"
#include "data/columns/names.hpp"
#include "data/encoding/census.hpp"
#include "data/limits.hpp"

namespace bcdnet::data {
namespace {

// In fewer rows, a measurement may well have no value twice.
constexpr std::int64_t kFewestRows = 20;
constexpr std::int64_t kFewestRowsWithGaps = 50;

bool nearly_all(std::int64_t distinct, std::int64_t rows) { return 10 * distinct >= 9 * rows; }

std::int64_t count_values(const comm::Communicator& comm, const Cells& cells, std::int64_t column) {
  const Words& words = cells.words_of(column);
  std::vector<std::string> used = words.distinct;
  const std::vector<std::int64_t> uses = words.uses();
  keep_marked(used, std::vector<bool>(uses.begin(), uses.end()));
  std::vector<double> numbers = cells.numbers_in(column);
  for (std::int64_t row = 0; row < cells.rows; ++row) {
    if (words.id_at(row) != Words::kNone) numbers[row] = kMissingValue;
  }
  return count_distinct(comm, used) + count_distinct(comm, numbers);
}

/// Marks the columns of whole numbers that are large enough to differ in every row.
std::vector<std::int64_t> whole_columns(const comm::Communicator& comm, const RawShard& raw,
                                        std::int64_t rows) {
  const Cells& cells = raw.features;
  std::vector<std::int64_t> whole(cells.width);
  for (std::int64_t column = 0; column < cells.width; ++column) {
    if (2 * raw.survey.bounds[column] < static_cast<double>(rows)) continue;
    const auto is_fraction = [](double x) { return x > std::floor(x); };
    std::int64_t row = 0;
    while (row < cells.rows && !is_fraction(cells.number(row, column))) ++row;
    whole[column] = row == cells.rows ? 1 : 0;
  }
  comm.allreduce(std::span(whole), comm::Reduction::min);
  return whole;
}

/// Row numbers in any order, of which a split may have taken up to half.
bool counts_rows(const comm::Communicator& comm, const std::vector<double>& numbers,
                 std::int64_t rows) {
  const Extent extent = extent_of(comm, numbers);
  const std::int64_t widest = rows >= kFewestRowsWithGaps ? 2 * rows : rows;
  if (extent.most - extent.least >= static_cast<double>(widest)) return false;
  const std::int64_t distinct = count_distinct(comm, numbers);
  return rows <= kExactlyCounted ? distinct == rows : nearly_all(distinct, rows);
}

/// Empty if the column is no identifier.
std::string reason_of_numbers(const comm::Communicator& comm, const RawShard& raw,
                              std::int64_t column, std::int64_t rows, const Request& request) {
  const std::string name = raw.features.name(column);
  const std::vector<double> numbers = raw.features.numbers_in(column);
  const std::string plain = raw.features.plain_name(column);
  if (!is_named_as_year(plain) && counts_rows(comm, numbers, rows)) {
    if (!request.rules().trusts_names() || is_named_as_counter(plain)) return "it counts the rows";
    request.notify(
        fmt::format("{}: column {} is kept; if it only counts the rows, pass --ignore {}", raw.name,
                    shown(name), as_argument({name})));
  }
  const bool unique =
      is_named_as_identifier(plain) && nearly_all(count_distinct(comm, numbers), rows);
  return unique ? "it is named like one, and its numbers hardly repeat" : "";
}

void find_codes(const comm::Communicator& comm, RawShard& raw, std::int64_t rows,
                const Notify& notify) {
  Cells& cells = raw.features;
  const std::vector<std::int64_t> text = text_columns(comm, cells);
  for (std::int64_t column = 0; column < cells.width; ++column) {
    if (!is_named_as_code(cells.plain_name(column)) || std::ranges::binary_search(text, column) ||
        cells.quantities.contains(column) || raw.known.dates.contains(column) ||
        raw.known.units.contains(column) || raw.survey.bounds[column] >= 0x1p53)
      continue;
    const std::vector<double> numbers = cells.numbers_in(column);
    const std::int64_t distinct = count_distinct(comm, numbers);
    if (!extent_of(comm, numbers).whole || nearly_all(distinct, rows - raw.survey.missing[column]))
      continue;
    cells.categorical.insert(column);
    notify(Note::of_change(
        fmt::format("{}: column {} is named like an id and repeats, so its numbers are levels",
                    raw.name, shown(cells.name(column)))));
  }
}

}  // namespace

void remove_features(RawShard& raw, const std::vector<bool>& kept) {
  raw.features.keep_columns(kept);
  keep_marked(raw.survey.missing, kept);
  keep_marked(raw.survey.bounds, kept);
  keep_marked(raw.known.layout.features, kept);
  renumber(raw.known.dates, kept);
  renumber(raw.known.units, kept);
}

void leave_out_identifiers(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  const Notify& notify = request.notify;
  const Cells& cells = raw.features;
  const std::int64_t rows = comm.allreduce(cells.rows);
  if (raw.known.layout.columns == 0 || raw.known.is_image || rows < kFewestRows) return;
  if (request.rules().trusts_names()) find_codes(comm, raw, rows, notify);
  const std::vector<std::int64_t> text = text_columns(comm, cells);
  const std::vector<std::int64_t> whole = whole_columns(comm, raw, rows);

  std::map<std::int64_t, std::string> reasons;
  std::set<std::int64_t> too_many_levels;
  for (std::int64_t column = 0; column < cells.width; ++column) {
    if (cells.wanted.contains(column) || raw.known.dates.contains(column)) continue;
    if (std::ranges::binary_search(text, column)) {
      const std::int64_t distinct = count_values(comm, cells, column);
      if (nearly_all(distinct, rows)) reasons[column] = "its values hardly repeat";
      if (distinct > kMaxLevels) too_many_levels.insert(column);
    } else if (whole[column] != 0 && !raw.known.units.contains(column)) {
      const std::string reason = reason_of_numbers(comm, raw, column, rows, request);
      if (!reason.empty()) reasons[column] = reason;
    }
  }
  if (reasons.empty()) return;

  const bool all = std::ssize(reasons) == cells.width;
  std::vector<bool> kept(cells.width, true);
  for (const auto& [column, reason] : reasons) {
    const std::string name = cells.name(column);
    if (all) {
      notify(
          fmt::format("warning: {}: column {} looks like an identifier, but no feature is better",
                      raw.name, shown(name)));
      continue;
    }
    const std::string fate =
        fmt::format("left out as an identifier, because {}; {}", reason,
                    too_many_levels.contains(column)
                        ? "predict --keep " + as_argument({name}) + " copies it to the output"
                        : "--include " + as_argument({name}) + " keeps it");
    notify(Note::of_change(fmt::format("{}: column {} is {}", raw.name, shown(name), fate)));
    kept[column] = false;
    raw.known.layout.identifiers.push_back(raw.known.layout.features[column]);
    raw.left_out[raw.known.layout.features[column]] = fate;
  }
  if (!all) remove_features(raw, kept);
}

}  // namespace bcdnet::data
