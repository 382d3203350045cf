#include <gmock/gmock.h>

#include <numeric>

#include "bcdnet/errors.hpp"
#include "comm/communicator.hpp"

namespace bcdnet::comm {
namespace {

Buffer<double> counting_from(double first, std::size_t count) {
  const auto storage = std::make_shared<std::vector<double>>(count);
  std::iota(storage->begin(), storage->end(), first);
  return {*storage, storage};
}

/// Of uneven sizes, some empty, and with a gap of one number before each.
std::vector<Part> scattered_parts(int owners) {
  std::vector<Part> parts;
  std::int64_t end = 0;
  for (int i = 0; i < 7; ++i) {
    parts.push_back({end + 1, end + 1 + i % 4 * 3, (3 * i + 1) % owners});
    end = parts.back().end;
  }
  return parts;
}

/// The parameter is the number of ranks on a node. On most rank counts the last node has fewer.
class Requests : public testing::TestWithParam<int> {
 protected:
  Requests() {
    world.pretend_node(world.rank() / GetParam());
    world.set_piece_bytes(40);
  }

  /// Two requests are open at a time. Owners on lane 0 get the stages, and the others may not.
  template <class Start, class Expected>
  void expect_in_parts(Start start, Expected expected) {
    std::vector<Part> on_first_lane = scattered_parts((world.size() - 1) / GetParam() + 1);
    for (Part& part : on_first_lane) part.owner *= GetParam();
    const std::array layouts{scattered_parts(world.size()), on_first_lane};
    const std::array buffers{counting_from(100 * world.rank(), 40),
                             counting_from(100 * world.rank(), 40)};
    std::array requests{start(buffers[0], layouts[0]), start(buffers[1], layouts[1])};
    for (Request& request : requests) request.advance();
    for (Request& request : requests) request.wait();
    for (int which = 0; which < 2; ++which) {
      const std::span<const double> values = buffers.at(which).values;
      for (const Part& part : layouts.at(which)) {
        EXPECT_EQ(values[part.begin - 1], 100 * world.rank() + part.begin - 1);
        for (std::int64_t i = part.begin; i < part.end; ++i)
          EXPECT_EQ(values[i], expected(part.owner, i).value_or(values[i]));
      }
    }
    EXPECT_EQ(world.traffic().collectives, 2);
  }

  Communicator world = Communicator::world();
};

TEST_P(Requests, SumEachPartOnItsOwner) {
  const int n = world.size();
  expect_in_parts([&](const Buffer<double>& buffer,
                      std::span<const Part> parts) { return world.sum_to_owners(buffer, parts); },
                  [&](int owner, std::int64_t i) {
                    return owner == world.rank() ? std::optional<double>(n * i + 50L * n * (n - 1))
                                                 : std::nullopt;
                  });
}

TEST_P(Requests, SpreadEachPartFromItsOwner) {
  expect_in_parts(
      [&](const Buffer<double>& buffer, std::span<const Part> parts) {
        return world.spread_from_owners(buffer, parts);
      },
      [](int owner, std::int64_t i) { return std::optional<double>(100L * owner + i); });
}

TEST_P(Requests, OwnersTakenInOrderVisitEveryNodeFirst) {
  const std::vector<int> ranks = world.ranks_by_lane();
  for (int node = 0; node * GetParam() < world.size(); ++node)
    EXPECT_EQ(ranks[node], node * GetParam());
  std::vector<int> all(world.size());
  std::iota(all.begin(), all.end(), 0);
  EXPECT_THAT(ranks, testing::UnorderedElementsAreArray(all));
}

INSTANTIATE_TEST_SUITE_P(RanksOnANode, Requests, testing::Values(1, 2, 3, 8));

TEST(Request, HoldsItsBufferUntilItIsDone) {
  const Communicator world = Communicator::world();
  if (world.size() == 1) GTEST_SKIP();
  const std::array parts{Part{0, 1000, 0}};
  Buffer<double> buffer = counting_from(0, 1000);
  const std::weak_ptr<const void> storage = buffer.storage;
  Request request = world.sum_to_owners(std::move(buffer), std::span<const Part>(parts));
  EXPECT_FALSE(storage.expired());
  request.wait();
  EXPECT_TRUE(storage.expired());
}

TEST(Request, InTestsIsRefusedIfTheRanksNameOtherOwners) {
  const Communicator world = Communicator::world();
  if (world.size() == 1) GTEST_SKIP();
  const std::array parts{Part{0, 4, world.is_root() ? 0 : 1}};
  EXPECT_THROW(world.sum_to_owners(counting_from(0, 4), std::span<const Part>(parts)).wait(),
               Error);
}

}  // namespace
}  // namespace bcdnet::comm
