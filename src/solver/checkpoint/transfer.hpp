// Moves a run's state between all ranks and the root's file. Per-sample rows are stored in the
// data set's order, so any rank count can read them, and pass through the root in bounded pieces.
#pragma once

#include <functional>

#include "comm/communicator.hpp"
#include "solver/checkpoint/file.hpp"
#include "solver/state.hpp"

namespace bcdnet::solver::checkpoint {

using VisitState = std::function<void(StateVisitor&)>;

/// Collective. Throws on all ranks if the file cannot be written, and then leaves none.
void save(const comm::Communicator& comm, const std::filesystem::path& path,
          const VisitState& visit);

/// Collective. `reader` is needed on the root only.
void load(const comm::Communicator& comm, Reader* reader, const VisitState& visit);

}  // namespace bcdnet::solver::checkpoint
