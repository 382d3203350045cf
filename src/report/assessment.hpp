#pragma once

#include <cstdint>
#include <vector>

#include "bcdnet/summary.hpp"
#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"

namespace bcdnet::report {

/// One regression target on evenly spaced samples.
struct Fit {
  std::vector<double> actual;
  std::vector<double> predicted;
};

/// How a finished model does on a data set, and where it errs.
struct Assessment {
  Score score;
  std::int64_t samples = 0;
  std::vector<std::int64_t> confusion;  // [true, predicted]; empty if the classes are too many
  std::vector<Fit> fits;                // for the first few targets
};

/// Collective.
Assessment assess(const comm::Communicator& comm, const model::Model& model,
                  const data::Shard& shard);

}  // namespace bcdnet::report
