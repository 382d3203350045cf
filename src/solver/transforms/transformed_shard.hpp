// A method never knows of the transforms: it trains on a copy of the data that has undergone them.
#pragma once

#include <cstdint>
#include <optional>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/transforms/transforms.hpp"

namespace bcdnet::solver {

/// A data set as the network sees it.
class TransformedShard {
 public:
  /// Collective. Throws InputError for a value outside a logarithm's domain.
  TransformedShard(const comm::Communicator& comm, const data::Shard& shard,
                   const model::Transforms& transforms);

  const data::Shard& get() const { return copy_ ? *copy_ : *original_; }

 private:
  const data::Shard* original_;
  std::optional<data::Shard> copy_;
};

/// Collective. A copy of transformed data in which half of the states are pushed aside, by `noise`
/// times their step, while their next states stay. A network then learns to find its way back.
data::Shard with_restoring_noise(const comm::Communicator& comm, const data::Shard& transformed,
                                 const std::vector<model::Increment>& state, double noise,
                                 std::uint64_t seed);

}  // namespace bcdnet::solver
