#include "comm/together.hpp"

#include <gmock/gmock.h>

#include <new>

#include "bcdnet/errors.hpp"

namespace bcdnet::comm {
namespace {

void fail_on_last(const Communicator& ranks) {
  if (ranks.rank() == ranks.size() - 1) throw std::bad_alloc();
}

TEST(Together, AFailureAfterTheLastCollectiveReachesAll) {
  EXPECT_ANY_THROW(run_together(MPI_COMM_WORLD, fail_on_last));
}

// It ends the job, so CMakeLists.txt runs it on its own and reads the message.
TEST(Together, DISABLED_AFailureThatOthersWaitForEndsTheJob) {
  run_together(MPI_COMM_WORLD, [](const Communicator& ranks) {
    fail_on_last(ranks);
    ranks.barrier();
  });
}

}  // namespace
}  // namespace bcdnet::comm
