// What must not change the result: ranks, threads, who solves, memory, and how data is written.
#include <gmock/gmock.h>

#include "bcdnet/errors.hpp"
#include "comm/node.hpp"
#include "linalg/runtime.hpp"
#include "model/inference/inference.hpp"
#include "solver/problems.hpp"
#include "solver/setup/memory.hpp"
#include "solver/setup/resolve.hpp"
#include "solver/statistics/owners.hpp"

namespace bcdnet::solver {
namespace {

std::vector<Options> varied_runs() {
  std::vector<Options> runs(13, small_options(Method::anchored, {9, 9, 5}, 4));
  runs[1].anchored.gram_samples = 20;
  runs[1].anchored.input_rank = 3;
  runs[2].anchored.block_size = 13;
  runs[2].anchored.input_noise = 0.2;
  runs[2].anchored.dropout = 0.1;
  runs[3].anchored.block_size = 20;
  runs[3].objective.l1 = {1e-3};
  runs[3].network.skips = {{1, 2}};
  runs[4].method = runs[5].method = Method::proximal;
  runs[5].objective.l2 = {0.01};
  runs[5].network.skips = {{1, 2}};
  runs[6].anchored.block_size = 11;
  runs[6].anchored.gram_every = 3;
  runs[6].anchored.ramps = 5;
  runs[6].anchored.shift_damping = 0.5;
  runs[6].anchored.averaging = 0.9;
  runs[6].network.skips = {{1, 2}};
  runs[7].anchored.shift_damping = 1;
  runs[7].objective.l2 = {0.01};
  runs[8].network.activations = {Activation::gelu, Activation::tanh, Activation::silu};
  runs[8].anchored.block_size = 20;
  runs[8].anchored.dropout = 0.1;
  runs[9].anchored.one_collective = runs[10].anchored.one_collective = true;
  runs[9].anchored.block_size = 17;
  runs[9].anchored.shift_damping = 0.5;
  runs[11] = runs[9];
  runs[11].anchored.metric_rank = runs[12].anchored.metric_rank = 3;
  runs[11].anchored.shift_threshold = runs[12].anchored.shift_threshold = 0.8;
  runs[12].anchored.block_size = 20;
  runs[12].anchored.ramps = 3;
  return runs;
}

void expect_same_on_all_ranks(const data::Shard& whole, Options options) {
  const Result alone = train_alone(whole, options);
  for (const Solve solve : {Solve::root, Solve::distributed, Solve::replicated}) {
    options.execution.solve = solve;
    const Result together = train_together(whole, options);
    EXPECT_LT(relative_difference(alone.model, together.model), 1e-8);
    const double objective = alone.summary.history.back().objective;
    EXPECT_NEAR(together.summary.history.back().objective, objective, 1e-8 * objective);
    const double step = alone.summary.history.back().step_norm;
    EXPECT_NEAR(together.summary.history.back().step_norm, step, 1e-6 * step + 1e-12);
  }
}

TEST(Invariance, ToTheRankCountWithUnevenAndEmptyShards) {
  for (Options options : varied_runs()) {
    expect_same_on_all_ranks(sectors(83), options);
    options.stopping.validation = 0.2;
    expect_same_on_all_ranks(surfaces(61), options);
  }
}

TEST(Invariance, EachLayerHasOneRootAndTheRanksShareThem) {
  const comm::Communicator world = comm::Communicator::world();
  constexpr int kLayers = 4;
  const Owners owners = Owners::of_network(world, Solve::root, model::Layout({3, 5, 5, 5, 5, 2}));
  std::vector<std::int64_t> rows;
  for (int l = 0; l < kLayers; ++l) rows.push_back(owners.rows(l).size());
  EXPECT_THAT(rows, testing::Each(testing::AnyOf(0, 5)));
  EXPECT_LE(std::ranges::count(rows, 5), (kLayers + world.size() - 1) / world.size());
  world.allreduce(std::span(rows));
  EXPECT_THAT(rows, testing::Each(5));
}

TEST(Invariance, ToLayersThatSeveralRanksSolveTogether) {
  const std::vector<Index> widths{4, 112, 96};
  ASSERT_GT(deal_layers(widths, 2, Solve::distributed, true).back().count, 1);
  Options options = small_options(Method::anchored, {112, 96}, 2);
  options.anchored.block_size = 40;
  expect_same_on_all_ranks(sectors(130), options);
  options.anchored.gram_every = 3;
  options.anchored.shift_damping = 0.5;
  options.anchored.averaging = 0.9;
  expect_same_on_all_ranks(sectors(130), options);
  options.anchored.one_collective = true;
  expect_same_on_all_ranks(sectors(130), options);
}

TEST(Invariance, OfATablesDefaultsWithTheirQuantilesAndPilotRuns) {
  Options options;
  options.network.hidden = {6, 5};
  options.stopping.epochs = 1;
  options.execution = small_options(Method::anchored, {}, 1).execution;
  expect_same_on_all_ranks(sectors(20000), options);  // so many that the quantiles use a sample
}

TEST(Invariance, OfTheDefaultsForManyImagesWithTheirSampledHead) {
  Options options;
  options.preset = Preset::image;
  options.network.hidden = {6, 5};
  options.stopping.epochs = 1;
  options.anchored.gram_samples = 500;
  options.execution = small_options(Method::anchored, {}, 1).execution;
  expect_same_on_all_ranks(sectors(10500), options);
}

TEST(Invariance, ToMoreRanksThanSamples) {
  for (const Method method : {Method::anchored, Method::proximal}) {
    for (const int rows : {1, 2, 4})
      expect_same_on_all_ranks(sectors(rows, 4, 2), small_options(method, {6, 5}, 3));
  }
}

/// The remaining tests need no second rank.
class OneRank : public testing::Test {
  void SetUp() override {
    if (comm::Communicator::world().size() > 1) GTEST_SKIP();
  }
};

TEST_F(OneRank, ThreadsAndTilesChangeNothing) {
  const data::Shard whole = sectors(2500);
  for (Options options : varied_runs()) {
    if (options.anchored.block_size > 0) options.anchored.block_size = 1200;
    const Result one = train_alone(whole, options);
    options.execution.threads = 3;
    EXPECT_LT(relative_difference(one.model, train_alone(whole, options).model), 1e-8);
  }
}

TEST_F(OneRank, RecomputingActivationsToSaveMemoryChangesNothing) {
  const data::Shard whole = sectors(12000);
  Options options = small_options(Method::anchored, {400, 8}, 2);
  options.anchored.dropout = 0.1;
  options.network.activations = {Activation::silu, Activation::relu};
  const Result roomy = train_alone(whole, options);
  const Footprint need = footprint(resolve(roomy.summary.options, whole.schema, whole.rows),
                                   roomy.model.architecture, whole.rows);
  const auto limit = comm::resident_bytes() +
                     static_cast<std::int64_t>(need.fixed_bytes + 4 * need.bytes_per_kept_tile);
  const Tiling tiling = fit_in_memory(comm::Communicator::self(), need, whole, {limit, true});
  ASSERT_LT(tiling.kept_tiles, need.tiles_per_block / 2);
  options.execution.memory_bytes = limit;
  EXPECT_EQ(relative_difference(roomy.model, train_alone(whole, options).model), 0);
}

TEST_F(OneRank, ASampleOfWeightTwoCountsAsTwoSamples) {
  data::Shard weighted = sectors(40);
  data::Shard repeated = weighted;
  weighted.weighted = true;
  weighted.weights.assign(40, 1);
  auto& features = std::get<std::vector<double>>(repeated.features);
  for (int row = 0; row < 10; ++row) {
    weighted.weights[row] = 2;
    for (int j = 0; j < 4; ++j) features.push_back(features[4 * row + j]);
    repeated.classes.push_back(repeated.classes[row]);
  }
  repeated.rows = repeated.total_rows = 50;
  for (const Method method : {Method::anchored, Method::proximal}) {
    Options options = small_options(method, {6, 5}, 3);
    options.network.scale = Scale::none;
    options.anchored.shift_damping = 1;
    const Result twice = train_alone(repeated, options);
    // Weights are scaled to a mean of 1, which leaves 40 in all for 50: the weights' α must follow.
    options.proximal.alpha = {0.008, 0.01, 0.008, 0.01, 0.008};
    EXPECT_LT(relative_difference(twice.model, train_alone(weighted, options).model), 1e-8);
  }
}

TEST_F(OneRank, OffsetsUnitsAndConstantColumnsCostNoAccuracyInFloat) {
  const data::Shard plain = sectors(300);
  data::Shard awkward = plain;
  data::Shard tame = plain;
  for (Index row = 0; row < plain.rows; ++row) {
    double* x = std::get<std::vector<double>>(awkward.features).data() + 4 * row;
    x[0] += 1e9;
    x[1] *= 1e-12;
    x[3] = 123456789.123;
    std::get<std::vector<double>>(tame.features)[4 * row + 3] = 0;
  }
  Options options = small_options(Method::anchored, {16}, 1);
  options.execution.precision = Precision::f32;
  const auto loss_on = [&](const data::Shard& shard) {
    return model::score(comm::Communicator::self(), train_alone(shard, options).model, shard).loss;
  };
  EXPECT_NEAR(loss_on(awkward), loss_on(tame), 1e-4);
}

TEST_F(OneRank, EveryPrecisionAndBackEndReachesTheSameLoss) {
  const data::Shard whole = sectors(600, 20);
  std::vector<ExecutionOptions> variants{{.precision = Precision::f32,
                                          .backend = Backend::openblas,
                                          .threads = 2,
                                          .memory_bytes = {}}};
  if (linalg::capabilities().onednn)
    variants.push_back({Precision::f32, Backend::onednn, 2, Solve::root, {}});
  if (linalg::capabilities().bf16)
    variants.push_back({Precision::bf16, Backend::onednn, 2, Solve::root, {}});
  for (const Method method : {Method::anchored, Method::proximal}) {
    Options options = small_options(method, {40, 24}, 3);
    options.proximal.alpha = {1};
    options.proximal.init_std = 0.2;
    const double exact = train_alone(whole, options).summary.history.back().train.loss;
    for (const ExecutionOptions& execution : variants) {
      options.execution = execution;
      const double tolerance = execution.precision == Precision::bf16 ? 5e-2 : 2e-3;
      EXPECT_NEAR(train_alone(whole, options).summary.history.back().train.loss, exact,
                  tolerance * exact);
    }
  }
}

}  // namespace
}  // namespace bcdnet::solver
