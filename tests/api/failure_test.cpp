// An exception on one rank must reach all. A miss ends the job, or shows as a hang.
#include <gmock/gmock.h>

#include <cmath>

#include "bcdnet/job.hpp"
#include "bcdnet/train.hpp"

namespace bcdnet {
namespace {

class OneRankFails : public testing::Test {
 protected:
  OneRankFails() {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    for (int i = 80 * rank; i < 80 * (rank + 1); ++i) {
      x.insert(x.end(), {std::sin(i), std::cos(2.3 * i)});
      y.push_back(std::sin(i) * std::cos(2.3 * i));
    }
    table.array = std::span<const double>(x);
    table.width = 2;
    table.labels = {{"y", y}};
  }

  static void expect_my_error(const std::function<void()>& call) {
    EXPECT_THAT(call, testing::ThrowsMessage<Error>(testing::StrEq("mine")));
  }

  int rank = 0;
  int ranks = 0;
  std::vector<double> x, y;
  Table table;
  Job job{.options = {{"hidden", "4"}, {"epochs", "2"}, {"threads", "1"}},
          .table = &table,
          .comm = MPI_COMM_WORLD};
};

TEST_F(OneRankFails, InOnWarning) {
  Dataset data;
  data.width = 2;
  data.features = x;
  data.target_names = {"y"};
  data.targets = y;
  Options options;
  options.network.hidden = {8, 8};
  options.stopping.epochs = 40;
  options.execution.threads = 1;
  options.anchored.block_size = 0;
  options.anchored.one_collective = true;
  options.anchored.radius = 300;  // which draws a warning between two steps
  for (int failing = 0; failing < ranks; ++failing) {
    const auto train_throwing = [&](auto exception) {
      Monitor monitor;
      monitor.on_warning = [&](const std::string& text) {
        if (rank == failing && text.find("ran away") != std::string::npos) throw exception;
      };
      train(MPI_COMM_WORLD, data, options, monitor);
    };
    expect_my_error([&] { train_throwing(Error("mine")); });
    EXPECT_THROW(train_throwing(42), Error);
  }
}

TEST_F(OneRankFails, AtAnyLineOfTheLog) {
  int lines = 0;
  job.log = [&](std::string_view /*line*/) { ++lines; };
  job.train();
  MPI_Bcast(&lines, 1, MPI_INT, 0, MPI_COMM_WORLD);
  ASSERT_GT(lines, 2);
  for (int failing = 0; failing < lines; ++failing) {
    job.log = [left = failing](std::string_view /*line*/) mutable {
      if (left-- == 0) throw Error("mine");
    };
    expect_my_error([&] { job.train(); });
  }
}

TEST_F(OneRankFails, WhenAskedWhetherToStop) {
  if (rank == ranks - 1) job.interrupted = []() -> bool { throw Error("mine"); };
  expect_my_error([&] { job.train(); });
}

}  // namespace
}  // namespace bcdnet
