#pragma once

#include "comm/communicator.hpp"
#include "data/cells.hpp"

namespace bcdnet::data {

/// Collective. Replaces label columns that are one-hot by the position of the 1. Returns false,
/// and changes nothing, if they are not.
bool collapse_one_hot(const comm::Communicator& comm, Cells& labels);

/// Collective. The schema of training data, the same on every rank and for any rank count.
Schema derive_schema(const comm::Communicator& comm, const RawShard& raw, std::optional<Task> task,
                     const Notify& notify);

}  // namespace bcdnet::data
