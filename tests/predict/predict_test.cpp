// The promises of predict.h that a test in Python cannot see.
#include "bcdnet/predict.h"

#include <gtest/gtest.h>

#include <array>
#include <cstdlib>
#include <new>
#include <thread>
#include <vector>

namespace {
thread_local long allocations = 0;
}

// Out of line, or GCC takes the malloc and free within them for a mismatched pair.
[[gnu::noinline]] void* operator new(std::size_t bytes) {
  ++allocations;
  if (void* memory = std::malloc(bytes)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*bytes*/) noexcept {
  std::free(memory);
}

namespace {

/// Sums all results over many samples.
double exercise(const bcdnet_model* model) {
  std::vector<double> x(bcdnet_inputs(model), 1);
  std::vector<double> y(bcdnet_outputs(model));
  std::vector<double> deviation(y.size());
  std::vector<double> jacobian(x.size() * y.size());
  std::vector<double> lower(y.size()), upper(y.size());
  std::array<char, 200> reason{};
  constexpr std::size_t kBatch = 37;
  std::vector<double> many(kBatch * x.size(), 0.5), their_y(kBatch * y.size());
  std::vector<float> floats(many.begin(), many.end()), float_y(their_y.size());
  const long before = allocations;
  double sum = 0;
  for (int i = 0; i < 20000; ++i) {
    x[i % x.size()] = (1 + i % 17) / 17.0;
    sum += bcdnet_predict(model, x.data(), y.data(), deviation.data());
    sum += bcdnet_jacobian(model, x.data(), y.data(), jacobian.data());
    sum += y.back() + deviation.back() + jacobian.back();
    sum += bcdnet_outside(model, x.data());
    if (bcdnet_interval(model, x.data(), 0.9, y.data(), lower.data(), upper.data()) == 0)
      sum += upper.back() - lower.back();
  }
  for (int i = 0; i < 200; ++i) {
    many[i % many.size()] = floats[i % many.size()] = static_cast<float>(1 + i % 17) / 17;
    EXPECT_EQ(bcdnet_predict_many(model, kBatch, many.data(), their_y.data()), 0);
    EXPECT_EQ(bcdnet_predict_many_f32(model, kBatch, floats.data(), float_y.data()), 0);
    sum += their_y[i % their_y.size()] + float_y[i % float_y.size()];
  }
  bcdnet_explain(model, x.data(), reason.data(), reason.size());
  EXPECT_EQ(allocations, before);
  return sum;
}

class CInterface : public testing::TestWithParam<const char*> {};

TEST_P(CInterface, ThreadsShareAModelAndNoCallAllocates) {
  const long before = allocations;
  bcdnet_model* model = bcdnet_open(GetParam(), nullptr, 0);
  ASSERT_NE(model, nullptr);
  ASSERT_GT(allocations, before) << "the count does not see the library's allocations";
  const double alone = exercise(model);
  {
    std::vector<std::jthread> threads;
    for (int i = 0; i < 4; ++i) threads.emplace_back([=] { EXPECT_EQ(exercise(model), alone); });
  }
  bcdnet_close(model);
}

INSTANTIATE_TEST_SUITE_P(Formats, CInterface,
                         testing::Values(BCDNET_FIXTURES "/model-v2.safetensors",
                                         BCDNET_FIXTURES "/model-v3.safetensors",
                                         BCDNET_FIXTURES "/model-v4-advance.safetensors",
                                         BCDNET_FIXTURES "/model-calibrated.safetensors"));

}  // namespace
