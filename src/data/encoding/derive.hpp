#pragma once

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"
#include "data/encoding/census.hpp"

namespace bcdnet::data {

/// Collective. Replaces label columns that are one-hot by the position of the 1. Returns false,
/// and changes nothing, if they are not.
bool collapse_one_hot(const comm::Communicator& comm, Cells& labels);

struct Derived {
  Schema schema;
  Tally classes;
};

/// Collective. The schema of training data, the same on every rank and for any rank count.
/// Removes from `raw` the features that the schema leaves out.
Derived derive_schema(const comm::Communicator& comm, RawShard& raw, std::optional<Task> task,
                      const Request& request);

}  // namespace bcdnet::data
