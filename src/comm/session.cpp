#include "comm/session.hpp"

#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <thread>

#include "comm/patience.hpp"

namespace bcdnet::comm {
namespace {

using namespace std::chrono_literals;

bool session_started = false;

/// Tells the next ranks that this one failed, and listens for the same from the previous ones.
bool a_lower_rank_failed(MPI_Comm spare, int rank, int size) {
  constexpr int kNeighbours = 64;
  for (int to = rank + 1; to < std::min(size, rank + 1 + kNeighbours); ++to) {
    MPI_Request notice = MPI_REQUEST_NULL;
    MPI_Isend(nullptr, 0, MPI_BYTE, to, 0, spare, &notice);
  }
  MPI_Request heard = MPI_REQUEST_NULL;
  MPI_Irecv(nullptr, 0, MPI_BYTE, MPI_ANY_SOURCE, 0, spare, &heard);
  return completes_within(heard, 500ms);
}

}  // namespace

/// A communicator that no half-finished collective can be blocking.
struct Session::Spare {
  MPI_Comm mpi = MPI_COMM_NULL;
  int rank = 0;
  int size = 1;
};

Session::Session() : spare_(std::make_unique<Spare>()) {
  session_started = true;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_dup(MPI_COMM_WORLD, &spare_->mpi);
  MPI_Comm_rank(spare_->mpi, &spare_->rank);
  MPI_Comm_size(spare_->mpi, &spare_->size);
}

Session::~Session() {
  MPI_Comm_free(&spare_->mpi);
  MPI_Finalize();
}

bool Session::exists() { return session_started; }

int Session::rank() const { return spare_->rank; }
int Session::size() const { return spare_->size; }

int Session::conclude(int status, const std::function<void()>& report_failure) const {
  const auto [spare, rank, size] = *spare_;
  MPI_Request arrival = MPI_REQUEST_NULL;
  MPI_Ibarrier(spare, &arrival);
  while (!completes_within(arrival, kPatience)) {
    if (!report_failure) continue;
    if (a_lower_rank_failed(spare, rank, size)) std::this_thread::sleep_for(10s);
    report_failure();
    // MPICH's launcher drops what it has not yet passed on when a rank aborts.
    std::this_thread::sleep_for(200ms);
    MPI_Abort(MPI_COMM_WORLD, status);
  }
  int first_failed = report_failure ? rank : size;
  MPI_Allreduce(MPI_IN_PLACE, &first_failed, 1, MPI_INT, MPI_MIN, spare);
  if (first_failed == size) return status;
  if (first_failed == rank) report_failure();
  MPI_Bcast(&status, 1, MPI_INT, first_failed, spare);
  return status;
}

}  // namespace bcdnet::comm
