#include "model/layers/smooth_activation.hpp"

#include <gtest/gtest.h>

#include <vector>

namespace bcdnet::model {
namespace {

long double by_definition(Activation activation, long double z) {
  if (activation == Activation::tanh) return std::tanh(z);
  return activation == Activation::silu ? z / (1 + std::exp(-z))
                                        : z * std::erfc(-z / std::sqrt(2.0L)) / 2;
}

template <class T>
void expect_values_and_slopes(double tolerance) {
  std::vector<T> points{-3000, -100, 100, 3000};
  for (int i = -1200; i <= 1200; ++i) points.push_back(static_cast<T>(i) / 97);
  for (const Activation activation : {Activation::tanh, Activation::gelu, Activation::silu}) {
    std::vector<T> values = points;
    std::vector<T> slopes = points;
    apply_smooth(activation, values.data(), slopes.data(), std::ssize(values));
    for (std::size_t i = 0; i < points.size(); ++i) {
      const long double z = points[i];
      const long double rise =
          by_definition(activation, z + 1e-5L) - by_definition(activation, z - 1e-5L);
      EXPECT_NEAR(values[i], by_definition(activation, z), tolerance * (1 + std::abs(z))) << z;
      EXPECT_NEAR(slopes[i], rise / 2e-5L, 10 * tolerance + 1e-9) << z;
    }
  }
}

TEST(SmoothActivations, AreExactToRoundingInBothPrecisions) {
  expect_values_and_slopes<float>(4e-7);
  expect_values_and_slopes<double>(1e-15);
}

template <class T>
void expect_relative_accuracy_near_zero() {
  for (const Activation activation : {Activation::tanh, Activation::gelu, Activation::silu}) {
    for (int power = 0; power < 150; ++power) {
      const auto z = static_cast<T>(std::pow(-0.7, power));
      T value = z;
      apply_smooth<T>(activation, &value, nullptr, 1);
      EXPECT_NEAR(value / by_definition(activation, z), 1, 8 * std::numeric_limits<T>::epsilon())
          << z;
    }
  }
}

TEST(SmoothActivations, KeepTheirRelativeAccuracyNearZero) {
  expect_relative_accuracy_near_zero<float>();
  expect_relative_accuracy_near_zero<double>();
}

}  // namespace
}  // namespace bcdnet::model
