#include "model/inference/batch_network.hpp"

#include <gtest/gtest.h>

#include <random>

#include "model/inference/point_network.hpp"

namespace bcdnet::model {
namespace {

Model random_network(std::mt19937& random) {
  Model model;
  auto& [widths, activations, skips, encoding_layers] = model.architecture;
  for (auto levels = 2 + random() % 4; widths.size() < levels;)
    widths.push_back(static_cast<std::int64_t>(1 + random() % 30));
  while (activations.size() + 2 < widths.size())
    activations.push_back(static_cast<Activation>(random() % 6));
  if (widths.size() > 3 && random() % 2 == 0) {
    widths[2] = widths[0];
    skips.push_back({0, 2});
  }
  std::normal_distribution<double> normal(0, 0.3);
  const auto draw = [&](std::int64_t count) {
    std::vector<double> values(count);
    for (double& value : values) value = normal(random);
    return values;
  };
  model.input_mean = draw(widths[0]);
  model.input_scale.assign(widths[0], 0.5);
  for (std::size_t l = 0; l + 1 < widths.size(); ++l)
    model.layers.push_back({draw(widths[l] * widths[l + 1]), draw(widths[l + 1])});
  return model;
}

template <class T>
void expect_as_one_by_one(double tolerance) {
  using Batch = BatchNetwork<T>;
  std::mt19937 random(1);
  for (int trial = 0; trial < 60; ++trial) {
    const Model model = random_network(random);
    const std::int64_t inputs = model.architecture.widths.front();
    const auto count = static_cast<std::int64_t>(1 + random() % Batch::kTile);
    std::vector<double> x(count * inputs);
    for (double& value : x) value = std::uniform_real_distribution<double>(-1, 1)(random);
    const PointNetwork<double> point(model);
    std::vector<double> levels(point.scratch_size());
    for (int width = 0; width <= static_cast<int>(Batch::widest_of_cpu()); ++width) {
      const Batch batch(model, static_cast<typename Batch::Width>(width));
      std::vector<T> scratch(batch.scratch_size(), NAN);
      const T* z = batch.forward(count, x.data(), scratch.data());
      for (std::int64_t s = 0; s < count; ++s) {
        const double* expected = point.forward(&x[s * inputs], levels.data(), false);
        for (std::int64_t k = 0; k < model.architecture.widths.back(); ++k)
          ASSERT_NEAR(z[k * Batch::kTile + s], expected[k], tolerance) << trial << ' ' << width;
      }
    }
  }
}

TEST(BatchNetwork, EveryVectorWidthOfThisCpuGivesWhatASampleGetsAlone) {
  expect_as_one_by_one<double>(1e-12);
  expect_as_one_by_one<float>(1e-4);
}

}  // namespace
}  // namespace bcdnet::model
