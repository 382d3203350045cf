// Chooses the levels of text features and the classes. Both functions are collective.
#pragma once

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"
#include "data/encoding/census.hpp"

namespace bcdnet::data {

/// Enters the levels of one feature, if it has any, in `schema`.
void derive_levels(const comm::Communicator& comm, const RawShard& raw, std::int64_t feature,
                   const Request& request, Schema& schema);

/// The classes and their sizes.
Tally derive_classes(const comm::Communicator& comm, const RawShard& raw, const Request& request,
                     Schema& schema);

}  // namespace bcdnet::data
