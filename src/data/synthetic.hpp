#pragma once

#include <cstdint>

#include "comm/communicator.hpp"
#include "data/shard.hpp"

namespace bcdnet::data {

struct SyntheticShape {
  std::int64_t samples = 0;
  std::int64_t features = 0;
  std::int64_t classes = 0;
  Task task = Task::classification;  // a regression has that many targets, which are counts
};

/// Throws InputError if the shape is out of range.
Schema synthetic_schema(const SyntheticShape& shape);

/// This rank's even share of noisy byte images, made without reading or communicating. A sample
/// depends on its position alone, so the data set is the same on any rank count.
Shard synthetic_shard(const comm::Communicator& comm, const SyntheticShape& shape);

}  // namespace bcdnet::data
