// Runs every test on every rank; the root reports the failures of all of them.
#include <fmt/format.h>
#include <gtest/gtest.h>
#include <mpi.h>

#include <cstdlib>
#include <string>

#include "comm/communicator.hpp"

namespace {

class FailureGatherer : public testing::EmptyTestEventListener {
  void OnTestPartResult(const testing::TestPartResult& part) override {
    if (!part.failed()) return;
    const char* file = part.file_name() != nullptr ? part.file_name() : "?";
    failures_ += fmt::format("{}:{}: {}\n", file, part.line_number(), part.message());
  }

  void OnTestEnd(const testing::TestInfo& /*test*/) override {
    const auto by_rank = bcdnet::comm::Communicator::world().gather(failures_);
    for (std::size_t rank = 1; rank < by_rank.size(); ++rank) {
      if (!by_rank[rank].empty()) ADD_FAILURE() << "on rank " << rank << ": " << by_rank[rank];
    }
    failures_.clear();
  }

  std::string failures_;
};

}  // namespace

int main(int argc, char** argv) {
  setenv("BCDNET_CHECK_COLLECTIVES", "1", 1);
  // As a host of the library does, and not through the program's Session.
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  testing::InitGoogleTest(&argc, argv);
  auto& listeners = testing::UnitTest::GetInstance()->listeners();
  if (!bcdnet::comm::Communicator::world().is_root()) {
    delete listeners.Release(listeners.default_result_printer());
  }
  listeners.Append(new FailureGatherer);
  const int status = RUN_ALL_TESTS();
  MPI_Finalize();
  return status;
}
