// Which samples train, validate and share a block.
#include <gmock/gmock.h>

#include <set>

#include "solver/anchored/block_schedule.hpp"
#include "solver/problems.hpp"

namespace bcdnet::solver {
namespace {

data::Shard sorted_by_label(const std::vector<int>& class_sizes) {
  std::vector<std::int32_t> classes;
  for (int c = 0; c < 3; ++c) classes.insert(classes.end(), class_sizes[c], c);
  data::Shard whole = sectors(std::ssize(classes));
  whole.classes = classes;
  return whole;
}

/// The rows of `all` that lie in `shard`, by their position in it.
std::vector<Index> within(const data::Shard& shard, std::span<const Index> all) {
  std::vector<Index> rows;
  for (const Index row : all) {
    if (row >= shard.first_row && row < shard.first_row + shard.rows)
      rows.push_back(row - shard.first_row);
  }
  return rows;
}

TEST(TrainingSet, HoldsOutTheSameShareOfEveryClassOnAnyRankCount) {
  const data::Shard whole = sorted_by_label({100, 21, 1});
  Options options = small_options(Method::anchored, {}, 1);
  options.stopping.validation = 0.25;
  const TrainingSet alone = make_training_set(comm::Communicator::self(), whole, options);
  std::vector<int> held_out(3);
  for (const Index row : alone.validation_rows) ++held_out[whole.classes[row]];
  EXPECT_THAT(held_out, testing::ElementsAre(25, 5, 0));
  EXPECT_EQ(alone.total, 92);

  const data::Shard mine = uneven_shard(whole);
  const TrainingSet together = make_training_set(comm::Communicator::world(), mine, options);
  EXPECT_EQ(together.validation_rows, within(mine, alone.validation_rows));
  EXPECT_EQ(together.rows, within(mine, alone.rows));
  options.seed = 1;
  EXPECT_NE(make_training_set(comm::Communicator::self(), whole, options).validation_rows,
            alone.validation_rows);
}

TEST(TrainingSet, WeighsClassesAsAskedWithAMeanOfOne) {
  const data::Shard mine = uneven_shard(sorted_by_label({60, 20, 10}));
  Options options = small_options(Method::anchored, {}, 1);
  options.objective.balance_classes = true;
  EXPECT_THAT(make_training_set(comm::Communicator::world(), mine, options).class_weights,
              testing::Pointwise(testing::DoubleEq(), {0.5, 1.5, 3.0}));
  options.objective.balance_classes = false;
  options.objective.class_weights = {{"a", 0}, {"c", 4}};
  const TrainingSet set = make_training_set(comm::Communicator::world(), mine, options);
  EXPECT_THAT(set.class_weights, testing::Pointwise(testing::DoubleEq(), {0.0, 0.5, 2.0}));
  EXPECT_EQ(set.total, 30);
}

TEST(BlockSchedule, DealsEverySampleOnceAnEpochAndMixesASortedFile) {
  const data::Shard whole = sorted_by_label({50, 30, 23});
  const Options options = small_options(Method::anchored, {}, 1);
  const data::Shard mine = uneven_shard(whole);
  const TrainingSet all = make_training_set(comm::Communicator::self(), whole, options);
  const TrainingSet part = make_training_set(comm::Communicator::world(), mine, options);
  BlockSchedule alone(all, 5, 7);
  BlockSchedule together(part, 5, 7);
  std::set<std::vector<Index>> distinct_blocks;
  std::vector<int> uses(whole.rows);
  for (int step = 0; step < 10; ++step) {
    const std::span<const Index> rows = alone.rows(step);
    distinct_blocks.emplace(rows.begin(), rows.end());
    for (const Index row : rows) ++uses[row];
    EXPECT_EQ(std::ranges::count_if(rows, [&](Index row) { return whole.classes[row] == 1; }), 6);
    EXPECT_TRUE(std::ranges::equal(together.rows(step), within(mine, rows)));
  }
  EXPECT_THAT(uses, testing::Each(2));
  EXPECT_EQ(distinct_blocks.size(), 10);
}

}  // namespace
}  // namespace bcdnet::solver
