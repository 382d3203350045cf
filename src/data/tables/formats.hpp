// The binary formats that hold named columns. Each function that takes ranks is collective.
#pragma once

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"
#include "data/files/locate.hpp"

namespace bcdnet::data {

/// From `request.source.table`.
RawShard read_in_memory(const comm::Communicator& comm, const Files& files, const Request& request);

/// Whether `files` are archives whose variables serve as columns, and not a pair of x and y.
bool holds_variables(const comm::Communicator& comm, const Files& files, const Request& request);
RawShard read_variables(const comm::Communicator& comm, const Files& files, const Request& request);

/// Local. The dimensions along which a model predicts for the variables of `table`.
std::vector<Dimension> sample_dimensions_of(const Table& table, const Schema& schema);

}  // namespace bcdnet::data
