// Decides what each column holds, so that only text columns have words left. Faults go to
// `raw.problems`. Every function is collective.
#pragma once

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// The labels, the weights and the derivatives.
void settle_labels(const comm::Communicator& comm, RawShard& raw, const Request& request);
void settle_features(const comm::Communicator& comm, RawShard& raw, const Request& request);

}  // namespace bcdnet::data
