#include "solver/transforms/logarithms.hpp"

#include "solver/transforms/sides.hpp"

namespace bcdnet::solver {
namespace {

void keep_less_skewed(const comm::Communicator& comm, const Side& side,
                      const std::vector<double>& greatest, std::vector<model::Logarithm>& logs) {
  std::vector<model::Logarithm> plain, kept;
  for (const model::Logarithm& log : logs) plain.push_back({.index = log.index, .power = 1});
  const std::vector<double> before = side.skewnesses(comm, plain, greatest);
  const std::vector<double> after = side.skewnesses(comm, logs, greatest);
  for (std::size_t c = 0; c < logs.size(); ++c) {
    if (after[c] < before[c] - kClearlyLessSkewed) kept.push_back(logs[c]);
  }
  logs = std::move(kept);
}

std::vector<model::Logarithm> choose_side(const comm::Communicator& comm, const Side& side,
                                          const ColumnChoice& choice, LogRule rule) {
  if (!choice || choice->empty()) return {};
  const bool automatic = is_automatic(choice);
  std::vector<Index> indices;
  if (automatic) {
    for (const model::NumericColumn& column : side.columns()) indices.push_back(column.index);
  } else {
    indices = side.require(*choice, side.is_inputs ? "--log-inputs" : "--log-targets");
    std::ranges::sort(indices);
  }
  const std::vector<Extent> extents = side.extents(comm, indices);
  std::vector<model::Logarithm> logs;
  std::vector<double> greatest;
  for (std::size_t c = 0; c < indices.size(); ++c) {
    const Extent& extent = extents[c];
    if (automatic && (extent.least < 0 || extent.greatest <= 10 * extent.least_positive)) continue;
    const double offset = std::isfinite(extent.least_positive) ? extent.least_positive : 1;
    logs.push_back({indices[c], extent.least > 0 ? 0 : offset});
    greatest.push_back(extent.greatest);
  }
  if (automatic && rule == LogRule::less_skewed) keep_less_skewed(comm, side, greatest, logs);
  return logs;
}

std::vector<std::string> names_of(const std::vector<model::Logarithm>& logs,
                                  const std::vector<model::NumericColumn>& columns) {
  std::vector<Index> indices;
  for (const model::Logarithm& log : logs) {
    if (!log.is_declared_positive()) indices.push_back(log.index);
  }
  return names_for_option(indices, columns);
}

}  // namespace

bool is_automatic(const ColumnChoice& choice) {
  return choice && choice->size() == 1 && choice->front() == "auto";
}

model::Transforms choose_logarithms(const comm::Communicator& comm, const data::Shard& shard,
                                    const LogarithmOptions& options, LogRule rule) {
  return {choose_side(comm, {shard, true}, options.inputs, rule),
          choose_side(comm, {shard, false}, options.targets, rule)};
}

LogarithmOptions options_naming(const model::Transforms& transforms, const data::Schema& schema) {
  return {names_of(transforms.inputs, model::numeric_inputs(schema)),
          names_of(transforms.targets, model::numeric_targets(schema))};
}

}  // namespace bcdnet::solver
