// Finds and words what training would refuse. Every function is collective.
#pragma once

#include <string>

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// Removes the rows that lack a label. Without --drop-unlabelled they are a problem as well. If the
/// labels are optional and no row has one, it removes the label columns. Of several targets, some
/// may be missing.
void remove_unlabelled(const comm::Communicator& comm, RawShard& raw, const Request& request);

/// A line for each of `raw.problems`, with the options that would cure it. Empty if there is none.
std::string problem_lines(const comm::Communicator& comm, const RawShard& raw,
                          const Request& request);

/// Warns of a last row that sums up the others.
void warn_of_totals(const comm::Communicator& comm, const RawShard& raw, const Notify& notify);

}  // namespace bcdnet::data
