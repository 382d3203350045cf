// Values that stand far from the rest of their column: codes for a failed run, and slips.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "data/cells/strings.hpp"
#include "model/columns.hpp"
#include "report/warnings/warnings.hpp"
#include "solver/survey/likeness.hpp"

namespace bcdnet::report {
namespace {

/// How many distinct values are followed at each end of a column. All but the last may be strays.
constexpr std::size_t kOutermost = 5;

struct OuterValue {
  double value = -INFINITY;
  Index count = 0;
  Index first_row = 0;
};

/// A column's greatest values, falling. Its lower end is that of the negated column.
struct ColumnEnd {
  std::array<OuterValue, kOutermost> values;

  void add(double x, Index row) {
    if (!(x >= values.back().value)) return;
    auto* const place = std::ranges::find_if(values, [=](const auto& v) { return v.value <= x; });
    if (place->value < x) {
      std::shift_right(place, values.end(), 1);
      *place = {x, 0, row};
    }
    ++place->count;
  }
};

/// Collective. Each rank's ends become those of the whole data set.
void merge_ends(const comm::Communicator& comm, std::vector<ColumnEnd>& ends) {
  std::vector<ColumnEnd> own = ends;
  for (std::size_t i = 0; i < kOutermost; ++i) {
    std::vector<double> values;
    for (const ColumnEnd& end : own) values.push_back(end.values[0].value);
    comm.allreduce(std::span(values), comm::Reduction::max);
    std::vector<Index> counts(own.size()), rows(own.size(), std::numeric_limits<Index>::max());
    for (std::size_t e = 0; e < own.size(); ++e) {
      auto& mine = own[e].values;
      if (mine[0].value != values[e]) continue;
      counts[e] = mine[0].count;
      rows[e] = mine[0].first_row;
      *std::shift_left(mine.begin(), mine.end(), 1) = {};
    }
    comm.allreduce(std::span(counts));
    comm.allreduce(std::span(rows), comm::Reduction::min);
    for (std::size_t e = 0; e < own.size(); ++e)
      ends[e].values[i] = {values[e], counts[e], rows[e]};
  }
}

/// The upper and the lower end of each of `inputs`, and then of each target.
std::vector<ColumnEnd> ends_of(const comm::Communicator& comm, const data::Shard& shard,
                               const std::vector<model::NumericColumn>& inputs) {
  const Index width = shard.schema.dense_width();
  const Index targets = std::ssize(shard.schema.targets);
  std::vector<Index> places;
  for (const auto& input : inputs) places.push_back(shard.schema.dense_before(input.index));
  std::vector<ColumnEnd> ends(2 * (inputs.size() + targets));
  std::visit(
      [&](const auto& features) {
        for (Index row = 0; row < shard.rows; ++row) {
          if (shard.weight(row) == 0) continue;
          auto end = ends.begin();
          const auto add = [&](double x) {
            (end++)->add(x, shard.first_row + row);
            (end++)->add(-x, shard.first_row + row);
          };
          for (const Index place : places) add(features[row * width + place]);
          for (Index k = 0; k < targets; ++k) add(shard.targets[row * targets + k]);
        }
      },
      shard.features);
  merge_ends(comm, ends);
  return ends;
}

/// The distinct values of a column that lie within its strays, ascending.
struct Body {
  std::span<const double> values;

  double quartile(std::size_t q) const { return values[(values.size() - 1) * q / 4]; }
  double spread() const { return quartile(3) - quartile(1); }
};

/// The lower end is negated, so a code such as -1 or 0 below positive values is a whole number
/// from 0 up, above negative ones.
bool is_code_below_positives(const OuterValue& outer, double next, const Body& body,
                             bool is_target) {
  constexpr double kClearGap = 10;  // among whole numbers, in their usual steps
  if (outer.count < 3 || outer.value < 0 || outer.value != std::floor(outer.value) || next > 0)
    return false;
  const double gap = outer.value - next;
  // An input may well be either off or large.
  if (outer.value == 0) return is_target && gap > body.spread();
  return std::ranges::any_of(body.values, [](double x) { return x != std::floor(x); }) ||
         gap > kClearGap * 2 * body.spread() / static_cast<double>(body.values.size());
}

/// How many of the end's values are strays. `sampled` are the column's distinct values, ascending.
std::size_t count_strays(const ColumnEnd& end, std::span<const double> sampled, bool is_lower,
                         bool is_target) {
  constexpr std::size_t kFewestForCodes = 10;  // fewer may be the levels of a design
  constexpr std::size_t kFewestForSlips = 4;
  constexpr double kWild = 20;
  for (std::size_t strays = kOutermost - 1; strays > 0; --strays) {
    const double next = end.values[strays].value;
    const Body body{{sampled.begin(), std::ranges::upper_bound(sampled, next)}};
    if (body.values.size() < kFewestForSlips) continue;
    // The other end may have strays too.
    const double range = next - body.values[std::min(body.values.size() / 4, kOutermost - 1)];
    // The longer the tail, the wider the gaps in it. This is about 1 for even values.
    const double tail = std::max(range / body.spread() / 2, 1.0);
    const OuterValue& outer = end.values[strays - 1];
    const double gap = outer.value - next;
    const bool has_many = body.values.size() >= kFewestForCodes;
    if (gap > (has_many ? kWild : kWild * kWild) * tail * range) return strays;
    if (!has_many) continue;
    const auto repeats = [](const OuterValue& v) { return v.count > 1; };
    if (std::ranges::all_of(std::span(end.values).first(strays), repeats) && gap > tail * range)
      return strays;
    if (strays == 1 && is_lower && is_code_below_positives(outer, next, body, is_target)) return 1;
  }
  return 0;
}

/// As a file would spell it.
std::string spelling_of(double value) {
  const auto single = static_cast<float>(value);
  return single == value ? fmt::format("{}", single + 0.0F) : fmt::format("{}", value);
}

struct Stray {
  double value;
  std::string text;  // about the first column that has it
  bool needs_dropping;
  Index more_columns = 0;
};

void add_strays(const data::Shard& shard, const std::string& name,
                const solver::SampledColumn& column, std::span<const ColumnEnd> ends,
                bool is_target, bool is_only_target, std::vector<Stray>& found) {
  std::array<std::vector<double>, 2> sampled;
  for (const auto& entry : solver::uses_of_values(column)) sampled[0].push_back(entry.first);
  std::transform(sampled[0].rbegin(), sampled[0].rend(), std::back_inserter(sampled[1]),
                 std::negate());
  const std::array strays{count_strays(ends[0], sampled[0], false, is_target),
                          count_strays(ends[1], sampled[1], true, is_target)};
  for (const std::size_t side : {0, 1}) {
    for (const OuterValue& outer : std::span(ends[side].values).first(strays[side])) {
      const double value = side == 0 ? outer.value : -outer.value;
      if (const auto same = std::ranges::find(found, value, &Stray::value); same != found.end()) {
        ++same->more_columns;
        continue;
      }
      const std::string first = shard.name_of_sample(outer.first_row);
      const std::string where =
          outer.count == 1 ? first : fmt::format("{} samples, first in {}", outer.count, first);
      found.push_back(
          {value,
           fmt::format(
               "{} {} is {} in {}, far from its other values, which lie between {:g} and {:g}",
               is_target ? "target" : "column", data::shown(name), spelling_of(value), where,
               0 - ends[1].values[strays[1]].value, ends[0].values[strays[0]].value),
           is_only_target});
    }
  }
}

}  // namespace

std::vector<std::string> warnings_of_strays(const comm::Communicator& comm,
                                            const data::Shard& shard) {
  constexpr std::size_t kMostLines = 5;
  const data::Schema& schema = shard.schema;
  // Pixels and sparse numbers are mostly one value, and too many to sample.
  const bool with_inputs = !schema.is_image && !schema.has_sparse_rows();
  if (!with_inputs && schema.targets.empty()) return {};
  const auto inputs =
      with_inputs ? model::numeric_inputs(schema) : std::vector<model::NumericColumn>();
  const std::vector<ColumnEnd> ends = ends_of(comm, shard, inputs);
  const solver::TableSample sample = solver::sample_table(comm, shard, schema.outputs());
  if (!comm.is_root()) return {};

  std::vector<Stray> found;
  for (std::size_t k = 0; k < schema.targets.size(); ++k) {
    add_strays(shard, schema.targets[k], sample.labels[k],
               std::span(ends).subspan(2 * (inputs.size() + k)), true, schema.targets.size() == 1,
               found);
  }
  if (with_inputs) {
    std::size_t feature = 0;
    std::size_t input = 0;
    for (const model::FeatureColumn& column : model::feature_columns(schema)) {
      if (column.is_number) {
        add_strays(shard, column.name, sample.features[feature],
                   std::span(ends).subspan(2 * input++), false, false, found);
      }
      ++feature;
    }
  }
  std::vector<std::string> lines;
  for (const Stray& stray : std::span(found).first(std::min(found.size(), kMostLines))) {
    lines.push_back(fmt::format(
        "warning: {}{}; if it is a slip or marks a missing value, pass --missing={}{}", stray.text,
        stray.more_columns > 0
            ? fmt::format(" (likewise in {})", data::counted(stray.more_columns, "more column"))
            : "",
        spelling_of(stray.value), stray.needs_dropping ? " --drop-unlabelled" : ""));
  }
  return lines;
}

}  // namespace bcdnet::report
