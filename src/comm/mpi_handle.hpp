#pragma once

#include <mpi.h>

#include "comm/agreement.hpp"
#include "comm/communicator.hpp"

namespace bcdnet::comm {

struct Communicator::Handle {
  Handle(MPI_Comm group, bool is_owned) : mpi(group), owned(is_owned) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle();

  MPI_Comm mpi;  // MPI_COMM_NULL for a lone rank
  bool owned;
  Traffic traffic;
  std::size_t piece_bytes = std::size_t{1} << 30;  // MPI counts are ints
  bool checks_agreement = agreement_checks_requested();
};

/// A private duplicate, so that our messages never meet the caller's.
Communicator duplicate(MPI_Comm callers);

}  // namespace bcdnet::comm
