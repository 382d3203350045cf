// The known cells of each regression target, and the constants that predict them best.
#pragma once

#include <span>
#include <vector>

#include "data/shard.hpp"
#include "model/loss.hpp"
#include "model/scoring/quantile.hpp"

namespace bcdnet::model {

/// This rank's part.
using TargetColumns = std::vector<std::vector<Weighted>>;

TargetColumns target_columns(const data::Shard& shard, std::span<const std::int64_t> rows);

/// Collective. 0 for an empty column.
std::vector<double> means_of(const comm::Communicator& comm, const TargetColumns& columns);

/// Collective.
std::vector<double> best_constants(const comm::Communicator& comm, const TargetColumns& columns,
                                   const LossFunction<double>& loss);

/// Throws InputError if the loss cannot take one of the targets.
void require_targets_for(Loss loss, const data::Shard& shard);

}  // namespace bcdnet::model
