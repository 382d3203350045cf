// Runs that go wrong, and runs that must not.
#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "solver/problems.hpp"

namespace bcdnet::solver {
namespace {

TEST(Runaway, AnEpochThatKeepsNoStepReportsThePointThatItIsBackAt) {
  for (const int block_size : {0, 100}) {
    Options options = small_options(Method::anchored, {8, 8}, 40);
    options.anchored.block_size = block_size;
    options.anchored.one_collective = true;
    options.anchored.radius = 300;
    options.stopping.tolerance = 1e-12;
    const Summary summary = train_together(surfaces(200), options).summary;
    EXPECT_GT(summary.recoveries, 0);
    EXPECT_EQ(summary.epochs, 40);
    if (block_size == 0) {
      EXPECT_EQ(std::ranges::count(summary.history, true, &EpochRecord::undone),
                summary.recoveries);
    }
  }
}

}  // namespace
}  // namespace bcdnet::solver
