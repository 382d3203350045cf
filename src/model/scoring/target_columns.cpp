#include "model/scoring/target_columns.hpp"

#include <fmt/format.h>

#include <cmath>

#include "bcdnet/errors.hpp"
#include "data/cells/strings.hpp"
#include "model/names.hpp"

namespace bcdnet::model {

TargetColumns target_columns(const data::Shard& shard, std::span<const std::int64_t> rows) {
  TargetColumns columns(shard.schema.targets.size());
  for (std::vector<Weighted>& column : columns) column.reserve(rows.size());
  for (const std::int64_t row : rows) {
    for (std::size_t k = 0; k < columns.size(); ++k) {
      const double y = shard.targets[row * columns.size() + k];
      if (!std::isnan(y)) columns[k].push_back({y, shard.weight(row)});
    }
  }
  return columns;
}

std::vector<double> means_of(const comm::Communicator& comm, const TargetColumns& columns) {
  std::vector<double> sums(2 * columns.size());
  for (std::size_t k = 0; k < columns.size(); ++k) {
    for (const auto& [value, weight] : columns[k]) {
      sums[2 * k] += weight * value;
      sums[2 * k + 1] += weight;
    }
  }
  comm.allreduce(std::span(sums));
  std::vector<double> means;
  for (std::size_t i = 0; i < sums.size(); i += 2)
    means.push_back(sums[i + 1] > 0 ? sums[i] / sums[i + 1] : 0);
  return means;
}

std::vector<double> best_constants(const comm::Communicator& comm, const TargetColumns& columns,
                                   const LossFunction<double>& loss) {
  const std::optional<double> level = loss.centre_level();
  return level ? quantiles_of(comm, columns, *level) : means_of(comm, columns);
}

void require_targets_for(Loss loss, const data::Shard& shard) {
  if (!has_exponential_link(loss)) return;
  const std::int64_t width = shard.schema.outputs();
  for (std::int64_t i = 0; i < std::ssize(shard.targets); ++i) {
    if (!(shard.targets[i] < 0)) continue;
    throw InputError(
        fmt::format("{}: column {} is {}, but --loss {} needs 0 or more", shard.place_of(i / width),
                    data::shown(shard.schema.targets[i % width]), shard.targets[i], name_of(loss)));
  }
}

}  // namespace bcdnet::model
