#include "data/columns/missing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "data/cells/numbers.hpp"
#include "data/cells/strings.hpp"
#include "data/encoding/census.hpp"

namespace bcdnet::data {
namespace {

/// A number of --missing, and what the short floats make of it.
class Sentinel {
 public:
  Sentinel(double value, Rules rules)
      : exact_(value),
        half_(rules.rounds_missing_numbers() ? nearest(value, 11, -14, 15) : value),
        single_(rules.rounds_missing_numbers() ? nearest(value, 24, -126, 127) : value) {}

  bool matches(double x, Declared type) const {
    if (x == exact_ || (x == half_ && type == Declared::float16)) return true;
    // Floats that were widened declare nothing, but only an integer has those digits by chance.
    return x == single_ &&
           (type == Declared::float32 || x != std::floor(x) || std::abs(x) > 0x1p53);
  }

 private:
  /// In a type of so many bits and these exponents; `x` itself outside its normal range.
  static double nearest(double x, int bits, int least, int most) {
    if (x == 0 || std::ilogb(x) < least || std::ilogb(x) > most) return x;
    const int last_bit = std::ilogb(x) + 1 - bits;
    return std::ldexp(std::nearbyint(std::ldexp(x, -last_bit)), last_bit);
  }

  double exact_, half_, single_;
};

}  // namespace

std::vector<std::int64_t> blank_numbers(const comm::Communicator& comm, Cells& cells,
                                        const std::function<bool(double, std::int64_t)>& test) {
  std::vector<std::int64_t> counts(cells.width);
  for (std::size_t i = 0; cells.sparse && i < cells.sparse->values.size(); ++i) {
    if (!test(cells.sparse->values[i], cells.sparse->inputs[i])) continue;
    cells.sparse->values[i] = 0;  // which is what a missing value is there
    ++counts[cells.sparse->inputs[i]];
  }
  for (std::int64_t row = 0; !cells.sparse && row < cells.rows; ++row) {
    for (std::int64_t column = 0; column < cells.width; ++column) {
      if (!test(cells.number(row, column), column)) continue;
      if (cells.words_of(column).id_at(row) != Words::kNone) continue;
      cells.values.assign(row * cells.width + column, 1, {&kMissingValue, 1});
      ++counts[column];
    }
  }
  comm.allreduce(std::span(counts));
  return counts;
}

void blank_sentinels(const comm::Communicator& comm, Cells& cells, const Request& request) {
  for (const std::string& word : request.missing_words().value_or(std::vector<std::string>())) {
    const std::optional<double> number = parse_number(word);
    if (!number) continue;
    const Sentinel sentinel(*number, request.rules());
    const auto counts = blank_numbers(comm, cells, [&](double x, std::int64_t column) {
      const std::vector<Declared>& types = cells.short_floats;
      return sentinel.matches(x, column < std::ssize(types) ? types[column] : Declared::nothing);
    });
    if (std::ranges::any_of(counts, std::identity())) cells.missing_words_met.insert(word);
  }
}

void note_unmet_words(const comm::Communicator& comm, RawShard& raw, const Request& request) {
  if (!request.source.missing_words) return;
  std::vector<std::string> unmet;
  for (const std::string& word : *request.source.missing_words) {
    const bool met = std::ranges::any_of(raw.all_cells(), [&](const Cells* cells) {
      return cells->missing_words_met.contains(word);
    });
    if (everywhere(comm, !met)) unmet.push_back(word);
  }
  if (unmet.empty()) return;
  request.notify(
      Note::of_change(fmt::format("{}: --missing {} matches nothing: no cell holds {}", raw.name,
                                  shown_list(unmet), unmet.size() == 1 ? "it" : "them")));
}

}  // namespace bcdnet::data
