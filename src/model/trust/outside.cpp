#include "model/trust/outside.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "model/columns.hpp"
#include "support/indices.hpp"

namespace bcdnet::model {
namespace {

/// Calls visit(r) for each of the model's ranges that the row lies outside of.
template <class Visit>
int for_each_outside(const Model& model, const data::Shard& shard, std::int64_t row, Visit visit) {
  int count = 0;
  std::visit(
      [&](const auto& all) {
        const auto* x = all.data() + row * shard.schema.dense_width();
        for (std::size_t r = 0; r < model.ranges.size(); ++r) {
          if (model.ranges[r].holds(x[shard.schema.dense_before(model.ranges[r].index)])) continue;
          visit(r);
          ++count;
        }
      },
      shard.features);
  return count;
}

std::string describe_outside(const std::vector<FeatureColumn>& columns, const InputRange& range,
                             std::int64_t rows) {
  const FeatureColumn& column =
      *std::ranges::lower_bound(columns, range.index, {}, &FeatureColumn::index);
  std::string text =
      fmt::format("column {} in {}", data::shown(column.name), data::counted(rows, "row"));
  if (!column.is_number) return text;
  return fmt::format("{} (trained on {:.7g} to {:.7g})", text, range.low, range.high);
}

}  // namespace

void require_ranges(const Model& model) {
  if (model.ranges.empty() && !ranged_inputs(model.schema).empty())
    throw InputError("the model is of an earlier release, and does not know its training ranges");
}

int inputs_outside(const Model& model, const data::Shard& shard, std::int64_t row) {
  return for_each_outside(model, shard, row, [](std::size_t /*range*/) {});
}

std::string outside_warning(const comm::Communicator& comm, const Model& model,
                            const data::Shard& shard) {
  constexpr std::size_t kMostNamed = 5;
  std::vector<std::int64_t> counts(model.ranges.size() + 1);  // the last is of rows
  for (std::int64_t row = 0; row < shard.rows; ++row) {
    if (for_each_outside(model, shard, row, [&](std::size_t r) { ++counts[r]; }) > 0)
      ++counts.back();
  }
  comm.allreduce(std::span(counts));
  if (counts.back() == 0) return {};

  std::vector<std::size_t> worst = indices_below<std::size_t>(model.ranges.size());
  std::erase_if(worst, [&](std::size_t r) { return counts[r] == 0; });
  std::ranges::stable_sort(worst, std::greater(), [&](std::size_t r) { return counts[r]; });
  const std::vector<FeatureColumn> columns = feature_columns(model.schema);
  std::vector<std::string> named;
  for (const std::size_t r : std::span(worst).first(std::min(worst.size(), kMostNamed)))
    named.push_back(describe_outside(columns, model.ranges[r], counts[r]));
  if (worst.size() > kMostNamed)
    named.push_back(fmt::format("and {} more", worst.size() - kMostNamed));
  return fmt::format("warning: outside the training range in {} of {}: {}", counts.back(),
                     data::counted(shard.total_rows, "row"), fmt::join(named, ", "));
}

}  // namespace bcdnet::model
