#include "model/scoring/ranking.hpp"

#include <gtest/gtest.h>

#include <random>

namespace bcdnet::model {
namespace {

TEST(Ranking, WeighsOrderedPairsAsADoubleLoopDoes) {
  const comm::Communicator world = comm::Communicator::world();
  std::mt19937 random(1);
  for (const int count : {0, 1, 2, 500}) {
    for (const unsigned distinct_scores : {1, 7, 100000}) {
      std::vector<Ranked> all, own;
      for (int i = 0; i < count; ++i) {
        const auto weight = static_cast<double>(1 + random() % 3);
        const bool is_positive = random() % 3 == 0;
        all.push_back({static_cast<double>(random() % distinct_scores) - 3,
                       is_positive ? 0 : weight, is_positive ? weight : 0});
        // On three ranks the shards are uneven, and the last is empty.
        if (i * i % 3 % world.size() == world.rank()) own.push_back(all.back());
      }
      double expected = 0;
      for (const Ranked& x : all) {
        for (const Ranked& y : all) {
          if (x.margin >= y.margin)
            expected += x.positive * y.negative * (x.margin > y.margin ? 1 : 0.5);
        }
      }
      EXPECT_EQ(weight_of_ordered_pairs(world, own), expected);
    }
  }
}

}  // namespace
}  // namespace bcdnet::model
