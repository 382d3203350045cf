// The exact head, ensembles, and going on from a model.
#include <gmock/gmock.h>

#include <numeric>

#include "model/inference/inference.hpp"
#include "solver/problems.hpp"
#include "solver/search/groups.hpp"

namespace bcdnet::solver {
namespace {

std::vector<double> own_outputs(const model::Model& model, const data::Shard& whole) {
  std::vector<Index> rows(whole.rows);
  std::iota(rows.begin(), rows.end(), 0);
  return model::outputs_of_rows(model, whole, rows);
}

TEST(Emulator, EndsWithResidualsThatAreOrthogonalToEveryUnit) {
  const data::Shard whole = surfaces(900);
  Options options;
  options.preset = Preset::emulator;
  options.network = {.hidden = {6}, .activations = {}, .skips = {}, .scale = {}};
  options.stopping.epochs = 2;
  options.execution = small_options(Method::anchored, {}, 1).execution;
  const model::Model model = train_together(whole, options).model;
  EXPECT_EQ(model.architecture.activations[0], Activation::gelu);
  const std::vector<double> outputs = own_outputs(model, whole);
  for (int unit = 0; unit <= 6; ++unit) {
    model::Model probe = model;  // its first output is that unit, or the constant 1
    std::ranges::fill(probe.layers[1].weight, 0);
    probe.layers[1].weight[unit] = 1;
    probe.layers[1].bias[0] = unit == 6 ? 1 : 0;
    const std::vector<double> a = own_outputs(probe, whole);
    double product = 0;
    for (Index i = 0; i < 2 * whole.rows; i += 2) product += a[i] * (outputs[i] - whole.targets[i]);
    EXPECT_NEAR(product / 900 / 300, 0, 1e-7);
  }
}

TEST(Ensemble, IsTheSameOnAnyRankCountAndScoresEachSampleByTheMemberThatLackedIt) {
  data::Shard whole = surfaces(100);
  whole.weighted = true;
  for (Index row = 0; row < whole.rows; ++row) whole.weights.push_back(1 + row % 3);
  Options options = small_options(Method::anchored, {7, 5}, 3);
  options.anchored.block_size = 20;
  options.stopping.validation.reset();
  options.ensemble = 4;
  const Result alone = train_alone(whole, options);
  const Result together = train_together(whole, options);
  ASSERT_EQ(together.model.members().size(), 4);
  EXPECT_EQ(together.summary.history.size(), 3);
  EXPECT_NEAR(together.summary.history[2].objective, alone.summary.history[2].objective, 1e-9);
  EXPECT_NEAR(together.cross_validation->score.loss / alone.cross_validation->score.loss, 1, 1e-9);

  // With one epoch to choose from, the networks that score are the members themselves.
  options.stopping.epochs = 1;
  const Result brief = train_together(whole, options);
  const std::vector<int> folds = folds_of_rows(comm::Communicator::self(), whole, 4, options.seed);
  double loss = 0;
  for (int m = 0; m < 4; ++m) {
    EXPECT_LT(relative_difference(*alone.model.members()[m], *together.model.members()[m]), 1e-8);
    EXPECT_EQ(std::ranges::count(folds, m), 25);
    const std::vector<double> outputs = own_outputs(*brief.model.members()[m], whole);
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      if (folds[i / 2] == m)
        loss += whole.weights[i / 2] * std::pow(outputs[i] - whole.targets[i], 2) / 2 / 199;
    }
  }
  EXPECT_NEAR(brief.cross_validation->score.loss, loss, 1e-9 * loss);
}

TEST(Ensemble, AMemberNeverSeesItsOwnFold) {
  data::Shard whole = surfaces(60);
  Options options = small_options(Method::anchored, {5}, 1);
  options.stopping.validation.reset();
  options.ensemble = 3;
  const model::Model before = train_together(whole, options).model;
  const std::vector<int> folds = folds_of_rows(comm::Communicator::self(), whole, 3, options.seed);
  for (Index row = 0; row < whole.rows; ++row) whole.targets[2 * row] += folds[row] == 1 ? 200 : 0;
  const model::Model after = train_together(whole, options).model;
  EXPECT_EQ(relative_difference(*before.members()[1], *after.members()[1]), 0);
  EXPECT_GT(relative_difference(*before.members()[2], *after.members()[2]), 1e-3);
}

TEST(Ensemble, TakesAGroupForEachMemberIfTheCopiesOfTheDataFit) {
  EXPECT_EQ(group_count(2, 4, 1e6, 1e9), 2);
  EXPECT_EQ(group_count(64, 8, 1e6, 1e9), 8);
  EXPECT_EQ(group_count(64, 8, 8e9, 1e9), 2);
  EXPECT_EQ(group_count(64, 8, 4e10, 1e9), 1);
}

TEST(WarmStart, BeginsWithTheModelsFunctionWhateverTheNewDatasScale) {
  const data::Shard first = surfaces(400);
  data::Shard later = surfaces(90, 4, 5);
  for (double& x : std::get<std::vector<double>>(later.features)) x = 0.5 * x + 1;
  for (const int ramps : {-1, 0, 12}) {
    Options options = small_options(Method::anchored, {6, 6}, 4);
    options.network.skips = {{1, 2}};
    if (ramps < 0) options.network.scale = Scale::per_feature;
    if (ramps > 0) options.anchored.ramps = ramps;
    const model::Model start = train_alone(first, options).model;

    const data::Shard mine = uneven_shard(later);
    Job job;
    job.options = small_options(Method::anchored, {}, 1);
    job.options.anchored.radius = 1e-20;
    job.options.anchored.head_prox = 1e20;
    job.options.anchored.head_ridge = 0;
    job.train = &mine;
    job.start = &start;
    model::Model still = train(comm::Communicator::world(), job).model;
    still.layers.back().bias = start.layers.back().bias;  // which no option holds in place
    EXPECT_LT(relative_difference(start, still), 1e-9);
  }
}

}  // namespace
}  // namespace bcdnet::solver
