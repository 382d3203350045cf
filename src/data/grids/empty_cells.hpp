// Cells of arrays that no row has a value for, such as the land of an ocean model. Every function
// is collective.
#pragma once

#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// Removes those of the labels, or for a model those that it has no output for.
void skip_empty_targets(const comm::Communicator& comm, RawShard& raw, const Request& request);
/// Removes those of surveyed training features.
void skip_empty_features(const comm::Communicator& comm, RawShard& raw, const Request& request);

}  // namespace bcdnet::data
