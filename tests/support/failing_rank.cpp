// Preloaded into the program, to make one rank fail alone. On rank FAILING_RANK, the reduction or
// broadcast numbered FAILING_CALL returns an error. If that is 0, each prints its group's size, and
// a star if it starts a request.
#include <mpi.h>

#include <cstdio>
#include <cstdlib>

namespace {

long number_in(const char* name) { return std::strtol(std::getenv(name), nullptr, 10); }

bool fails(MPI_Comm comm, const char* mark = "") {
  static long calls = 0;
  int rank = 0;
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  if (rank != number_in("FAILING_RANK")) return false;
  int size = 0;
  PMPI_Comm_size(comm, &size);
  if (number_in("FAILING_CALL") == 0) std::printf("%d%s\n", size, mark);
  return ++calls == number_in("FAILING_CALL");
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" {

int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op operation,
                  MPI_Comm comm) {
  return fails(comm) ? MPI_ERR_OTHER : PMPI_Allreduce(in, out, count, type, operation, comm);
}

int MPI_Bcast(void* bytes, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  return fails(comm) ? MPI_ERR_OTHER : PMPI_Bcast(bytes, count, type, root, comm);
}

int MPI_Ireduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op operation, int root,
                MPI_Comm comm, MPI_Request* request) {
  return fails(comm, "*") ? MPI_ERR_OTHER
                          : PMPI_Ireduce(in, out, count, type, operation, root, comm, request);
}

int MPI_Ibcast(void* bytes, int count, MPI_Datatype type, int root, MPI_Comm comm,
               MPI_Request* request) {
  return fails(comm, "*") ? MPI_ERR_OTHER : PMPI_Ibcast(bytes, count, type, root, comm, request);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
