// The boundary of the library's collective calls.
#pragma once

#include <mpi.h>

#include <functional>

#include "comm/communicator.hpp"

namespace bcdnet::comm {

/// Collective. Runs `work` on a private duplicate of the caller's communicator. If it throws on any
/// rank, it throws on all. MPI cannot call a rank back from a collective, so if the others wait in
/// one for a rank that has failed, that rank reports the cause and aborts the job.
void run_together(MPI_Comm callers, const std::function<void(const Communicator&)>& work);

}  // namespace bcdnet::comm
