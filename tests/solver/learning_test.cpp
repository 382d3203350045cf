#include <fmt/format.h>

#include <random>

#include "model/inference/inference.hpp"
#include "model/names.hpp"
#include "solver/problems.hpp"

namespace bcdnet::solver {
namespace {

constexpr std::array kLosses{Loss::squared, Loss::logistic, Loss::cross_entropy, Loss::hinge};
constexpr std::array kActivations{Activation::relu, Activation::hard_tanh,
                                  Activation::hard_sigmoid};

Score score_of(const Result& result, const data::Shard& whole) {
  return model::score(comm::Communicator::self(), result.model, whole);
}

void expect_learns_alike(const data::Shard& whole, const Options& options, bool sparse) {
  const Result together = train_together(whole, options);
  if (!comm::Communicator::world().is_root()) return;
  EXPECT_GT(*score_of(together, whole).accuracy, 0.8);
  // Not the output layer: there a dead unit's weights stay at zero without any regulariser.
  const auto zeros_in = [&](int layer) {
    const int encoding = together.model.architecture.encoding_layers;
    return std::ranges::count(together.model.layers[encoding + layer].weight, 0.0);
  };
  EXPECT_EQ(zeros_in(0) + zeros_in(1) > 0, sparse);
  EXPECT_LT(relative_difference(train_alone(whole, options).model, together.model), 1e-8);
}

TEST(Learning, EveryLossActivationRegulariserAndMethodLearnsAlikeOnOneAndThreeRanks) {
  if (comm::Communicator::world().size() != 3) GTEST_SKIP();
  const data::Shard whole = sectors(120);
  // l1, l2, lq, q
  const std::vector<std::array<double, 4>> regularisers{
      {0, 0, 0, 0}, {0, 1, 0, 0}, {2, 0, 0, 0}, {2, 1, 0, 0}, {0, 0, 1, 0.5}, {0, 0, 0.5, 0}};
  std::vector<Options> methods(3, small_options(Method::anchored, {10, 10}, 4));
  methods[1].anchored.block_size = 40;
  methods[2].method = Method::proximal;
  for (Options options : methods) {
    const double strength = options.method == Method::anchored ? 2e-3 : 4e-3;
    for (const Loss loss : kLosses) {
      for (const Activation activation : kActivations) {
        for (const auto& [l1, l2, lq, q] : regularisers) {
          SCOPED_TRACE(fmt::format("{} blocks of {} {} {} {} {} {} {}",
                                   model::name_of(options.method), *options.anchored.block_size,
                                   model::name_of(loss), model::name_of(activation), l1, l2, lq,
                                   q));
          options.network.activations = {activation};
          options.objective.loss = loss;
          options.objective.l1 = {strength * l1};
          options.objective.l2 = {strength * l2};
          options.objective.lq = {strength * lq};
          options.objective.q = q;
          expect_learns_alike(whole, options, l1 + lq > 0);
        }
      }
    }
  }
}

Options random_convex_run(Method method, unsigned seed) {
  std::mt19937 random(seed);
  const auto between = [&](double low, double high) {
    return low * std::pow(high / low, std::uniform_real_distribution()(random));
  };
  Options options = small_options(method, std::vector<int>(random() % 4, 4), 6);
  options.seed = seed;
  options.objective.loss = kLosses[random() % 4];
  options.objective.balance_classes = random() % 2 == 0;
  options.objective.l1 = {random() % 2 == 0 ? between(1e-4, 1e-1) : 0};
  options.objective.l2 = {random() % 2 == 0 ? between(1e-4, 1e-1) : 0};
  options.network.activations = {kActivations[random() % 3]};
  if (options.network.hidden.size() > 1 && random() % 2 == 0)
    options.network.skips = {{static_cast<int>(random() % 2), 2}};
  options.anchored.radius = between(0.1, 5);
  options.proximal.alpha = {between(1e-3, 10)};
  options.proximal.gamma = {between(1e-2, 10)};
  options.proximal.beta = {between(0.3, 1)};
  options.proximal.t = {between(0.5, 1)};
  options.proximal.activation_solve = ActivationSolve::exact;
  return options;
}

TEST(Learning, TheObjectiveNeverRisesOnTheWholeSet) {
  for (const Method method : {Method::anchored, Method::proximal}) {
    int fell = 0;
    for (unsigned seed = 0; seed < 30; ++seed) {
      const auto history =
          train_together(sectors(25, 4, seed), random_convex_run(method, seed)).summary.history;
      for (std::size_t i = 1; i < history.size(); ++i) {
        EXPECT_LE(history[i].objective, history[i - 1].objective * (1 + 1e-12)) << "seed " << seed;
      }
      fell += history.back().objective < history.front().objective;
    }
    EXPECT_GT(fell, 20);
  }
}

TEST(Learning, AnchoredHiddenLayersLearnWhatRandomFeaturesCannot) {
  const data::Shard whole = surfaces(300);
  const Result anchored = train_together(whole, small_options(Method::anchored, {12, 12}, 40));
  const Result proximal = train_together(whole, small_options(Method::proximal, {12, 12}, 5));
  for (const double movement : anchored.summary.history.back().weight_movement)
    EXPECT_GT(movement, 0.2);
  const data::Shard unseen = surfaces(300, 4, 2);
  EXPECT_GT(*score_of(anchored, unseen).r2, 0.9);
  EXPECT_LT(*score_of(proximal, unseen).r2, 0.8);
}

TEST(Learning, RegressionIsReportedInTheUsersUnits) {
  const data::Shard whole = surfaces(100);
  const Result result = train_together(whole, small_options(Method::anchored, {8}, 5));
  double squared_error = 0;
  model::predict(result.model, whole, [&](Index first, std::span<const double> outputs) {
    for (std::size_t i = 0; i < outputs.size(); ++i)
      squared_error += std::pow(outputs[i] - whole.targets[2 * first + i], 2);
  });
  EXPECT_NEAR(result.summary.history.back().train.loss, squared_error / 200, 1e-9 * squared_error);
  EXPECT_NEAR(*result.summary.history.back().train.r2, *score_of(result, whole).r2, 1e-9);
}

TEST(Learning, WithoutHiddenLayersTheHeadIsRidgeRegression) {
  const data::Shard whole = sectors(50);
  Options options = small_options(Method::anchored, {}, 1);
  options.network.scale = Scale::none;
  options.anchored.head_ridge = 0;
  options.objective.l2 = {0.05};
  const Result result = train_together(whole, options);
  const auto& x = std::get<std::vector<double>>(whole.features);
  model::Layer gradient{result.model.layers[0].weight, {0, 0, 0}};
  for (double& slope : gradient.weight) slope *= 2 * 0.05;
  model::predict(result.model, whole, [&](Index /*first*/, std::span<const double> z) {
    for (int i = 0; i < 150; ++i) {
      const double error = (z[i] - (whole.classes[i / 3] == i % 3 ? 1 : 0)) / 50;
      gradient.bias[i % 3] += error;
      for (int j = 0; j < 4; ++j) gradient.weight[i % 3 * 4 + j] += error * x[i / 3 * 4 + j];
    }
  });
  for (const double slope : gradient.weight) EXPECT_NEAR(slope, 0, 1e-12);
  for (const double slope : gradient.bias) EXPECT_NEAR(slope, 0, 1e-12);
}

TEST(Learning, ASubspaceOfTheInputGivesAFullSizeModelWithTheSameScore) {
  const data::Shard whole = sectors(200, 30);
  Options options = small_options(Method::anchored, {12}, 20);
  options.anchored.input_rank = 3;
  const Result result = train_together(whole, options);
  EXPECT_EQ(result.model.layers[0].weight.size(), 12 * 30);
  EXPECT_NEAR(score_of(result, whole).loss, result.summary.history.back().train.loss, 1e-10);
  EXPECT_GT(*score_of(result, whole).accuracy, 0.95);
}

}  // namespace
}  // namespace bcdnet::solver
