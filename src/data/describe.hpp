#pragma once

#include <string>

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"
#include "data/encoding/derive.hpp"
#include "data/files/locate.hpp"

namespace bcdnet::data {

/// Collective. The size, task, classes and columns of one split, a fact to a line.
std::string describe_split(const comm::Communicator& comm, const Files& files, const RawShard& raw,
                           const Derived& derived);

}  // namespace bcdnet::data
