// Where each point of a grid is a sample, the land of an ocean model is rows without labels. Every
// function is collective.
#pragma once

#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// Removes the rows at places that never have a label. Training data notes them in its grid.
void skip_empty_places(const comm::Communicator& comm, RawShard& raw, const Request& request);

/// Finds the rows of unlabelled data at the model's empty places.
void mark_empty_places(const comm::Communicator& comm, RawShard& raw, const Request& request);

}  // namespace bcdnet::data
