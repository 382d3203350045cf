// Runs that go wrong, and runs that must not.
#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "solver/problems.hpp"

namespace bcdnet::solver {
namespace {

TEST(Runaway, AnEpochThatKeepsNoStepDoesNotEndTheRun) {
  for (const int block_size : {0, 100}) {
    Options options = small_options(Method::anchored, {8, 8}, 40);
    options.anchored.block_size = block_size;
    options.anchored.one_collective = true;
    options.anchored.radius = 300;
    options.stopping.tolerance = 1e-12;
    const Summary summary = train_together(surfaces(200), options).summary;
    EXPECT_GT(summary.recoveries, 0);
    EXPECT_EQ(summary.epochs, 40);
    EXPECT_TRUE(block_size > 0 || std::ranges::any_of(summary.history, &EpochRecord::undone));
  }
}

data::Shard smooth_function(std::int64_t rows, unsigned seed) {
  data::Shard shard = surfaces(rows, 3, seed);
  const auto& x = std::get<std::vector<double>>(shard.features);
  shard.schema.targets = {"y"};
  shard.targets.resize(rows);
  for (Index i = 0; i < rows; ++i)
    shard.targets[i] = std::sin(x[3 * i]) + x[3 * i + 1] * x[3 * i + 2] / 4;
  return shard;
}

double loss_of(const model::Model& model, const data::Shard& whole) {
  return model::evaluate(comm::Communicator::self(), model, whole).score.loss;
}

/// Scores each epoch's model on all the samples, as its test set. An epoch's own loss would flatter
/// it, since the head has just been fitted to each block.
Result train_and_score(const data::Shard& whole, const Options& options) {
  Job job;
  job.options = options;
  job.train = job.test = &whole;
  return train(comm::Communicator::self(), job);
}

double least_loss(const Summary& summary) {
  double least = INFINITY;
  for (const EpochRecord& record : summary.history) least = std::min(least, record.test->loss);
  return least;
}

/// Each rank takes its own cases.
TEST(Runaway, NoEmulatorFailsOrEndsFarWorseThanItsBestEpoch) {
  const comm::Communicator world = comm::Communicator::world();
  constexpr std::array kKinds{Activation::tanh, Activation::gelu,      Activation::silu,
                              Activation::relu, Activation::hard_tanh, Activation::hard_sigmoid};
  constexpr std::array kDecays{0.0, 0.001, 0.005, 0.02, 0.1};
  for (int trial = world.rank(); trial < 36; trial += world.size()) {
    SCOPED_TRACE(trial);
    std::mt19937 random(trial);
    Options options;
    options.preset = Preset::emulator;
    options.seed = trial;
    options.network.activations = {kKinds[trial % 6]};
    options.network.hidden.assign(1 + trial / 6, 4 + static_cast<int>(random() % 21));
    options.anchored.weight_decay = kDecays[random() % kDecays.size()];
    options.stopping.epochs = 250;
    options.execution.threads = 1;
    const data::Shard whole = smooth_function(40 + static_cast<Index>(random() % 360), trial);
    const Result result = train_and_score(whole, options);
    EXPECT_LE(loss_of(result.model, whole), 2 * least_loss(result.summary));
  }
}

/// Rounding sends about one seed in twelve to a loss near 1e-4, so the median is judged.
TEST(Runaway, DecayDoesNotSaturateADeepEmulator) {
  if (comm::Communicator::world().size() > 1) GTEST_SKIP();
  Options options;
  options.preset = Preset::emulator;
  options.network.hidden = {24, 24, 24, 24};
  options.network.activations = {Activation::tanh};
  options.anchored.weight_decay = 0.005;
  options.execution.threads = 1;
  const data::Shard whole = smooth_function(400, 1);
  std::vector<double> losses;
  for (options.seed = 0; options.seed < 7; ++options.seed) {
    const Result result = train_alone(whole, options);
    const Summary& summary = result.summary;
    EXPECT_EQ(summary.recoveries, 0);
    // Falling back on an earlier epoch must not hide a bad end.
    losses.push_back(summary.best_epoch == summary.epochs ? loss_of(result.model, whole)
                                                          : INFINITY);
  }
  std::ranges::sort(losses);
  EXPECT_LT(losses[3], 1e-6);
}

TEST(Runaway, ARunThatWastesAwayKeepsItsBestEpoch) {
  const data::Shard whole = smooth_function(200, 1);
  Options options = small_options(Method::anchored, {32}, 150);
  options.network.activations = {Activation::gelu};
  options.network.scale = Scale::per_feature;
  options.anchored.block_size = 50;
  options.anchored.radius = 1e-9;  // so the decay leaves only a linear fit
  options.anchored.weight_decay = 0.03;
  options.anchored.head_prox = options.anchored.head_ridge = 1e-4;
  options.anchored.averaging = 0;
  const Result result = train_together(whole, options);
  EXPECT_LT(result.summary.best_epoch, 30);
  EXPECT_LT(loss_of(result.model, whole),
            train_and_score(whole, options).summary.history.back().test->loss / 2);
}

}  // namespace
}  // namespace bcdnet::solver
