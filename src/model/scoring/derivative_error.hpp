#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"

namespace bcdnet::model {

/// How far a model's derivatives are from the given ones, over the size of those: 1 for a constant
/// model. They count as the network sees them, by scaled inputs and after any logarithms.
class DerivativeError {
 public:
  /// Local. Does nothing if the shard has no derivatives.
  void add(const Model& model, const data::Shard& shard, std::span<const std::int64_t> rows);

  /// Collective. The rms over the targets that have derivatives, if any has.
  std::optional<double> finish(const comm::Communicator& comm, const data::Shard& shard) const;

 private:
  std::vector<double> sums_;  // for each target, of squared errors and of squared derivatives
};

/// Collective. On these rows of each rank's shard.
std::optional<double> derivative_error(const comm::Communicator& comm, const Model& model,
                                       const data::Shard& shard,
                                       std::span<const std::int64_t> rows);

/// Collective. On all rows but `left_out`, which ascend.
std::optional<double> derivative_error_without(const comm::Communicator& comm, const Model& model,
                                               const data::Shard& shard,
                                               std::span<const std::int64_t> left_out = {});

}  // namespace bcdnet::model
