#pragma once

#include <cstdint>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"

namespace bcdnet::solver::checkpoint {

/// Tells one data set from another, however it is sharded and whichever type stores it.
/// Checkpoints store it as it lies in memory.
struct Fingerprint {
  std::int64_t samples = 0;
  std::int64_t features = 0;
  std::int64_t feature_hash = 0;
  std::int64_t label_hash = 0;  // targets, the labels' names and sample weights too
};

/// Collective.
Fingerprint fingerprint(const comm::Communicator& comm, const data::Shard& shard);

/// Throws InputError that says how `now` differs from `saved`.
void require_same_data(const Fingerprint& saved, const Fingerprint& now);

std::int64_t fingerprint(const model::Model& model);

}  // namespace bcdnet::solver::checkpoint
