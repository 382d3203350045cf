// A debug mode, turned on by BCDNET_CHECK_COLLECTIVES=1 on every rank. Ranks that disagree on a
// collective then get an error in place of a hang or a truncated message.
#pragma once

#include <mpi.h>

#include <cstddef>

namespace bcdnet::comm {

enum class Collective {
  allreduce,
  scan,
  broadcast,
  all_gather,
  gather,
  barrier,
  split,
  reduce,
  all_to_all
};

/// What every rank must pass alike.
struct Signature {
  Collective kind;
  std::size_t bytes = 0;  // of a gather, this rank's own
  int variant = 0;        // the operation and type, or the root or owners
};

bool agreement_checks_requested();

/// Throws Error, with MPI's own words, unless `code` is MPI_SUCCESS.
void require_success(int code);

/// Collective. Throws Error on every rank unless all pass the same signature.
void require_agreement(MPI_Comm ranks, const Signature& signature);

}  // namespace bcdnet::comm
