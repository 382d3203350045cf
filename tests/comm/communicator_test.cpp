#include "comm/communicator.hpp"

#include <gmock/gmock.h>

#include <numeric>

#include "bcdnet/errors.hpp"
#include "comm/deliver.hpp"
#include "comm/node.hpp"
#include "comm/sharding.hpp"

namespace bcdnet::comm {
namespace {

Communicator world_in_small_pieces() {
  Communicator world = Communicator::world();
  world.set_piece_bytes(24);
  return world;
}

TEST(Communicator, SumsAMessageOfManyPiecesAsOneCollective) {
  const Communicator world = world_in_small_pieces();
  std::vector<double> values(10);
  std::iota(values.begin(), values.end(), world.rank());
  world.allreduce(std::span(values));
  const int n = world.size();
  for (int i = 0; i < 10; ++i) EXPECT_EQ(values[i], n * i + n * (n - 1) / 2);
  EXPECT_EQ(world.traffic().collectives, 1);
  EXPECT_EQ(world.traffic().bytes, 80);
}

TEST(Communicator, GathersTextsOfUnevenAndZeroLength) {
  const Communicator world = world_in_small_pieces();
  const auto text_of = [](int rank) {
    return std::string(rank % 3 * 31UL, static_cast<char>('a' + rank));
  };
  std::vector<std::string> expected(world.size());
  for (int rank = 0; rank < world.size(); ++rank) expected[rank] = text_of(rank);
  EXPECT_EQ(world.all_gather(text_of(world.rank())), expected);
  EXPECT_EQ(world.gather(text_of(world.rank())),
            world.is_root() ? expected : std::vector<std::string>());
}

TEST(Communicator, SumsOverTheRanksBefore) {
  const Communicator world = world_in_small_pieces();
  const int rank = world.rank();
  std::vector<std::int64_t> values(10);
  for (int i = 0; i < 10; ++i) values[i] = i + rank + 1;
  world.sum_before(values);
  for (int i = 0; i < 10; ++i) EXPECT_EQ(values[i], i * rank + rank * (rank + 1) / 2);
}

TEST(Communicator, DeliversRecordsToTheirRanksAndBack) {
  const Communicator world = Communicator::world();
  struct Letter {
    int from, to;
    bool operator==(const Letter&) const = default;
  };
  const auto count = [](int from, int to) { return (from + 2 * to) % 3; };
  std::vector<Letter> written, expected;
  for (int other = 0; other < world.size(); ++other) {
    written.insert(written.end(), count(world.rank(), other), {world.rank(), other});
    expected.insert(expected.end(), count(other, world.rank()), {other, world.rank()});
  }
  auto sent = ByRank<Letter>::of_sorted(written, world.size(), [](Letter x) { return x.to; });
  ByRank<Letter> received = deliver(world, sent);
  EXPECT_EQ(received.records, expected);

  for (Letter& letter : received.records) letter.from = -1;
  send_back(world, received, sent);
  for (Letter& letter : written) letter.from = -1;
  EXPECT_EQ(sent.records, written);
}

TEST(Communicator, ThrowsOneRanksErrorOnAll) {
  const Communicator world = Communicator::world();
  const auto fail_on_last = [&] {
    world.agree([&] {
      if (world.rank() == world.size() - 1) throw InputError("line 7 is bad");
    });
  };
  EXPECT_THAT(fail_on_last, testing::ThrowsMessage<InputError>(testing::StrEq("line 7 is bad")));
}

TEST(Communicator, InTestsRefusesACollectiveOnWhichTheRanksDisagree) {
  const Communicator world = Communicator::world();
  if (world.size() == 1) GTEST_SKIP();
  const bool odd_one = world.rank() == world.size() - 1;
  const auto refused = [](const std::string& difference) {
    return testing::ThrowsMessage<Error>(testing::HasSubstr(difference));
  };
  std::vector<double> values(odd_one ? 3 : 2);
  EXPECT_THAT([&] { world.allreduce(std::span(values)); }, refused("16 to 24 bytes"));
  EXPECT_THAT([&] { odd_one ? world.barrier() : world.allreduce(std::span(values)); },
              refused("allreduce and barrier"));
  EXPECT_THAT([&] { world.allreduce(1.0, odd_one ? Reduction::max : Reduction::sum); },
              refused("operation"));
  EXPECT_EQ(world.allreduce(1.0), world.size());
}

TEST(Sharding, CoversEveryItemOnceAndEvenly) {
  for (const std::int64_t total : {0L, 2L, 7L, (1L << 62) + 3}) {
    std::int64_t next = 0;
    for (int part = 0; part < 5; ++part) {
      const Range range = even_share(total, part, 5);
      EXPECT_EQ(range.begin, next);
      EXPECT_THAT(range.size(), testing::AnyOf(total / 5, total / 5 + 1));
      next = range.end;
    }
    EXPECT_EQ(next, total);
  }
}

TEST(Node, GivesOutNoCoreTwiceUnlessThereAreTooFew) {
  const Communicator world = Communicator::world();
  const NodeShare share = node_share(world);
  EXPECT_GE(share.threads, 1);
  EXPECT_LE(share.threads, share.allowed_cores);
  if (share.threads > 1) {
    EXPECT_LE(share.threads * world.size(), sysconf(_SC_NPROCESSORS_ONLN));
  }
  EXPECT_GT(share.memory_bytes, resident_bytes());
}

}  // namespace
}  // namespace bcdnet::comm
