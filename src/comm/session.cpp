#include "comm/session.hpp"

#include <mpi.h>

namespace bcdnet::comm {

Session::Session() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
}

Session::~Session() { MPI_Finalize(); }

}  // namespace bcdnet::comm
