// Each proximal operator and each loss's step, against brute force.
#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "model/layers/activation.hpp"
#include "model/layers/regulariser.hpp"
#include "model/loss.hpp"

namespace bcdnet::model {
namespace {

/// The least value on a fine grid over [-4, 4] that includes 0.
template <class Function>
double least_on_grid(Function f) {
  double least = INFINITY;
  for (int i = -4000; i <= 4000; ++i) least = std::min(least, f(i / 1000.0));
  return least;
}

TEST(Regulariser, ProxIsTheGlobalMinimiser) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit;
  const std::vector<Regulariser> all{
      {.l1 = 0.7},         {.l2 = 0.4},           {.l1 = 0.3, .l2 = 0.6},
      {.lq = 0.5, .q = 0}, {.lq = 0.8, .q = 0.5}, {.lq = 0.6, .q = 0.95},
      {0.2, 0.3, 0.4, 0.1}};
  for (const Regulariser& r : all) {
    int zeros = 0;
    for (int trial = 0; trial < 60; ++trial) {
      const double v = 6 * unit(random) - 3;
      const double step = 0.1 + 2 * unit(random);
      const auto objective = [&](double w) {
        const double quasi_norm = w == 0 ? 0 : std::pow(std::abs(w), r.q);
        return r.l1 * std::abs(w) + r.l2 * w * w + r.lq * quasi_norm +
               (w - v) * (w - v) / (2 * step);
      };
      const double w = r.prox(v, step);
      EXPECT_LE(objective(w), least_on_grid(objective) + 1e-12) << v << " " << step;
      EXPECT_NEAR(r.value(w) + (w - v) * (w - v) / (2 * step), objective(w), 1e-12);
      zeros += w == 0;
    }
    EXPECT_EQ(zeros > 0, r.is_sparse());
  }
}

TEST(Activation, ProjectionIsTheNearestPointOfTheInterval) {
  for (const Activation activation :
       {Activation::relu, Activation::hard_tanh, Activation::hard_sigmoid}) {
    const ClampedAffine<double> h = clamped_affine<double>(activation);
    for (const double v : {-3.0, -0.5, 0.25, 2.5}) {
      const auto distance = [&](double x) {
        return x < h.low || x > h.high ? INFINITY : std::abs(x - v);
      };
      EXPECT_EQ(distance(h.project(v)), least_on_grid(distance));
    }
  }
}

TEST(Loss, HingeStepIsItsProximalOperator) {
  const LossFunction<double> hinge{Loss::hinge};
  for (const double y : {-1.0, 1.0}) {
    for (const double z : {-2.5, -1.0, -0.4, 0.3, 0.9, 1.7}) {
      double move = 0;
      hinge.descend({&z, 1}, {&y, 1}, 1.5, {&move, 1});
      const auto objective = [&](double v) {
        return std::max(0.0, 1 - y * v) + (v - z) * (v - z) / 3;
      };
      EXPECT_LE(objective(z + move), least_on_grid(objective) + 1e-12);
    }
  }
}

TEST(Loss, SmoothStepsAreTheNegativeGradient) {
  for (const Loss kind : {Loss::squared, Loss::logistic, Loss::cross_entropy}) {
    const LossFunction<double> loss{kind, kind == Loss::squared ? 0 : 0.1};
    const std::vector<double> z{0.3, -1.2, 2.0};
    std::vector<double> y(3);
    std::vector<double> move(3);
    loss.encode(1, y);
    loss.descend(z, y, 1, move);
    for (int k = 0; k < 3; ++k) {
      std::vector<double> up = z;
      std::vector<double> down = z;
      up[k] += 1e-5;
      down[k] -= 1e-5;
      EXPECT_NEAR(move[k], (loss.value(down, y) - loss.value(up, y)) / 2e-5, 1e-8);
    }
  }
}

TEST(Loss, RegressionStepsAreTheNegativeGradientAndSpareMissingTargets) {
  for (const Loss kind : {Loss::squared, Loss::poisson, Loss::huber, Loss::quantile}) {
    const LossFunction<double> loss{kind, 0, 0.8};
    const std::vector<double> z{0.3, -1.2, 2.0, 0.7};
    const std::vector<double> y{0, 3, 0.5, NAN};
    std::vector<double> move(4, 1);
    loss.descend(z, y, 1, move);
    for (int k = 0; k < 4; ++k) {
      std::vector<double> up = z;
      std::vector<double> down = z;
      up[k] += 1e-5;
      down[k] -= 1e-5;
      EXPECT_NEAR(move[k], (loss.value(down, y) - loss.value(up, y)) / 2e-5, 1e-8);
    }
    EXPECT_EQ(move[3], 0);
  }
}

TEST(Loss, SurvivesHugeLogits) {
  const std::vector<float> z{1e4F, -1e4F};
  const std::vector<float> y{0, 1};
  EXPECT_FLOAT_EQ(LossFunction<float>{Loss::cross_entropy}.value(z, y), 2e4F);
  EXPECT_FLOAT_EQ(LossFunction<float>{Loss::logistic}.value(z, y), 2e4F);
  std::vector<double> outputs{-2000, -2000 + std::log(3.0)};
  to_probabilities(Loss::logistic, outputs);
  EXPECT_NEAR(outputs[1], 0.75, 1e-9);
}

}  // namespace
}  // namespace bcdnet::model
