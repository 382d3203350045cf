// Which inputs are held as their non-zeros.
#pragma once

#include "comm/communicator.hpp"
#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// Collective. Gives `features`, whose width is set, these rows: as they are, or with their zeros
/// written out. Their entries may be in any order, and those beyond the width are dropped.
void take_sparse_rows(const comm::Communicator& comm, const SparseRows& rows,
                      const std::string& name, const Request& request, Cells& features);

/// The non-zeros of features that are all finite numbers or missing.
SparseRows non_zeros_of(const Cells& features);

/// The inputs of the text columns that are held as an index: those with the most levels.
std::vector<InputRun> indexed_columns(const Schema& schema);

/// Collective. Where most features of very wide sparse rows are always 0, as after hashing, removes
/// those, so that the network has no weights for them. New data loses the same ones.
void leave_out_empty_features(const comm::Communicator& comm, RawShard& raw,
                              const Request& request);

}  // namespace bcdnet::data
