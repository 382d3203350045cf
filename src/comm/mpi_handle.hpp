#pragma once

#include <mpi.h>

#include "comm/agreement.hpp"
#include "comm/communicator.hpp"
#include "comm/lanes.hpp"
#include "support/clock.hpp"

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
  std::optional<Nodes> nodes;
};

inline MPI_Datatype mpi_type(float /*tag*/) { return MPI_FLOAT; }
inline MPI_Datatype mpi_type(double /*tag*/) { return MPI_DOUBLE; }
inline MPI_Datatype mpi_type(std::int64_t /*tag*/) { return MPI_INT64_T; }

/// Counts one collective. A lone rank counts it too, so the totals do not depend on the rank count.
template <class Call>
void collective(Communicator::Handle& handle, int ranks, const Signature& signature, Call call) {
  handle.traffic.collectives += 1;
  handle.traffic.bytes += static_cast<std::int64_t>(signature.bytes);
  if (ranks == 1) return;
  if (handle.checks_agreement) require_agreement(handle.mpi, signature);
  const Stopwatch waiting(handle.traffic.seconds);
  call();
}

/// A private duplicate, so that our messages never meet the caller's.
Communicator duplicate(MPI_Comm callers);

}  // namespace bcdnet::comm
