#include "comm/together.hpp"

#include <fmt/format.h>

#include <cstdio>
#include <cstdlib>
#include <new>

#include "bcdnet/errors.hpp"
#include "comm/deferred_failure.hpp"
#include "comm/mpi_handle.hpp"
#include "comm/patience.hpp"
#include "comm/session.hpp"

namespace bcdnet::comm {
namespace {

/// Longer than the program's, since the job is the caller's.
constexpr auto kPatienceOfLibrary = 5 * kPatience;

/// Does nothing without a failure, or for bad input, which every rank finds, however late.
void abort_for(const DeferredFailure& failure, MPI_Comm callers, int rank) {
  const auto abort = [&](const char* cause) {
    fmt::print(stderr, "bcdnet: rank {} failed while the others wait for it: {}\n", rank, cause);
    MPI_Abort(callers, EXIT_FAILURE);
  };
  try {
    failure.rethrow();
  } catch (const InputError&) {
    return;
  } catch (const std::bad_alloc&) {
    abort("it ran out of memory");
  } catch (const std::exception& error) {
    abort(error.what());
  } catch (...) {
    abort("it threw an unknown exception");
  }
}

}  // namespace

void run_together(MPI_Comm callers, const std::function<void(const Communicator&)>& work) {
  const Communicator ranks = duplicate(callers);
  // A Session does the same for the whole program, and reports through its log.
  if (ranks.size() == 1 || Session::exists()) return work(ranks);

  const Communicator spare = duplicate(callers);  // which no half-finished collective can block
  DeferredFailure failure;
  failure.attempt([&] { work(ranks); });
  spare.wait_for_all(kPatienceOfLibrary, [&] { abort_for(failure, callers, ranks.rank()); });
  failure.rethrow_everywhere(spare);
}

}  // namespace bcdnet::comm
