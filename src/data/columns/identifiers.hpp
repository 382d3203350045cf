#pragma once

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// Collective. Removes the features that only tell rows apart, which a network would learn by
/// heart. Keeps those that an option asks for, and all if no other feature would be left.
/// Makes levels of repeated whole numbers that are named as codes.
void leave_out_identifiers(const comm::Communicator& comm, RawShard& raw, const Request& request);

/// Keeps the marked features of a table that has been surveyed.
void remove_features(RawShard& raw, const std::vector<bool>& kept);

}  // namespace bcdnet::data
