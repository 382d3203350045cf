// Usage: bcdnet_kernels [--rates-only]
// On one core: the rate of each kind of product, and of whole-set epochs at hidden 1024,1024,
// and the largest allocation after the first epoch. Prints a line of
// JSON for each back end and precision.
#include <dlfcn.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <atomic>
#include <cstdlib>
#include <string>
#include <vector>

#include "data/synthetic.hpp"
#include "linalg/products.hpp"
#include "linalg/runtime.hpp"
#include "solver/joint/gram.hpp"
#include "solver/train.hpp"
#include "support/clock.hpp"

namespace {

std::atomic<std::size_t> largest_allocation = 0;

void note_allocation(std::size_t bytes) {
  if (bytes > largest_allocation) largest_allocation = bytes;
}

}  // namespace

// These stand in front of the C library's, for every library in the process.
extern "C" {
void* __libc_malloc(std::size_t);  // NOLINT(bugprone-reserved-identifier)

void* malloc(std::size_t size) noexcept {
  note_allocation(size);
  return __libc_malloc(size);
}

int posix_memalign(void** memptr, std::size_t alignment, std::size_t size) noexcept {
  static const auto next =
      reinterpret_cast<decltype(&posix_memalign)>(dlsym(RTLD_NEXT, "posix_memalign"));
  note_allocation(size);
  return next(memptr, alignment, size);
}
}

namespace bcdnet {
namespace {

double rate_over(double seconds, const std::function<void()>& product) {
  const double flops = linalg::Runtime::flops();
  const double start = now_seconds();
  while (now_seconds() < start + seconds) product();
  return (linalg::Runtime::flops() - flops) / (now_seconds() - start) / 1e9;
}

/// The best GFLOP/s of any tenth of a second, out of five.
double best_rate(const std::function<void()>& product) {
  double best = 0;
  for (int trial = 0; trial < 5; ++trial) best = std::max(best, rate_over(0.1, product));
  return best;
}

Matrix<float> filled(Index rows, Index cols) {
  Matrix<float> matrix(rows, cols);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j)
      matrix[i][j] = static_cast<float>((i * 31 + j * 17) % 101) / 101;
  }
  return matrix;
}

/// Prints the rates, and returns the best.
double print_kernel_rates(Index width, linalg::Rounding rounding) {
  const Matrix<float> a = filled(1024, width);
  const Matrix<float> weights = filled(width, width);
  Matrix<float> out(1024, width);
  Matrix<float> square(width, width);
  linalg::PackedOperand<float> packed;
  packed.pack(linalg::transposed(weights.view()), rounding);
  const double gemm = best_rate([&] {
    linalg::multiply(a.view(), weights.view(), out.view(), linalg::Write::overwrite, rounding);
  });
  const double forward = best_rate([&] {
    packed.multiply(a.view().top(256), out.view().top(256), {weights[0], 0});
  });
  const double cross = best_rate([&] {
    linalg::multiply(linalg::transposed(a.view()), a.view(), square.view(), linalg::Write::add,
                     rounding);
  });
  const double gram = best_rate([&] { linalg::add_gram(a.view(), square.view(), rounding); });
  fmt::print(
      R"("width_{}": {{"gemm": {:.1f}, "forward": {:.1f}, "cross_term": {:.1f}, "gram": {:.1f}}}, )",
      width, gemm, forward, cross, gram);
  return std::max({gemm, forward, cross});
}

/// Of the whole Gram matrix of `joint`, the forming of its operands included. Only the operations
/// that it performs count, not those that symmetry saves.
double joint_rate(const std::vector<Index>& widths) {
  constexpr Index kSamples = 320;
  const solver::joint::Shape shape(widths, std::vector(widths.size() - 2, Activation::tanh));
  const auto doubles = [](Index rows, Index cols) {
    Matrix<double> matrix(rows, cols);
    linalg::copy(filled(rows, cols).view(), matrix.view());
    return matrix;
  };
  const Matrix<double> x = doubles(shape.inputs() + 1, kSamples);
  const Matrix<double> roots = doubles(shape.outputs(), kSamples);
  const std::vector<double> weights(shape.weights(), 0.02);
  solver::joint::Pass pass(shape, kSamples);
  pass.forward(weights, x.view());
  const solver::joint::GramLayout layout(shape);
  solver::joint::GramSummer<float> summer(shape, layout, kSamples);
  std::vector<float> entries(layout.size());
  return best_rate([&] { summer.add(pass, roots.view(), entries.data()); });
}

/// A shared machine gives its peak only in bursts. This is what an epoch's seconds can expect.
double sustained_rate(linalg::Rounding rounding) {
  const Matrix<float> a = filled(1024, 1024);
  Matrix<float> out(1024, 1024);
  linalg::PackedOperand<float> packed;
  packed.pack(a.view(), rounding);
  return rate_over(3, [&] { packed.multiply(a.view(), out.view()); });
}

void print_backend(Backend backend, Precision precision, bool rates_only) {
  const linalg::Runtime runtime(1, backend);
  const auto rounding =
      precision == Precision::bf16 ? linalg::Rounding::bf16 : linalg::Rounding::none;
  fmt::print(R"({{"kernel": "{}", "bf16": {}, )", linalg::Runtime::kernel(),
             precision == Precision::bf16);
  const double narrow = print_kernel_rates(256, rounding);
  const double peak = std::max(narrow, print_kernel_rates(1024, rounding));

  fmt::print(R"("peak": {:.1f}, )", peak);
  if (precision == Precision::f32) {
    fmt::print(
        R"("joint": {{"9-12-12-12-5": {:.1f}, "9-16-16-16-5": {:.1f}, "18-24-24-24-2": {:.1f}}}, )",
        joint_rate({9, 12, 12, 12, 5}), joint_rate({9, 16, 16, 16, 5}),
        joint_rate({18, 24, 24, 24, 2}));
  }
  if (rates_only) return fmt::print("\"sustained\": {:.1f}}}\n", sustained_rate(rounding));

  constexpr Index kSamples = 60000;
  const data::Shard shard = data::synthetic_shard(comm::Communicator::self(), {kSamples, 784, 10});
  solver::Job job;
  job.train = &shard;
  job.options.network.hidden = {1024, 1024};
  job.options.anchored.block_size = AnchoredOptions::kWholeSet;
  job.options.execution = {precision, backend, 1, Solve::root, std::nullopt};
  constexpr int kTimedEpochs = 3;
  std::vector<double> epochs;
  std::vector<double> sustained;
  std::size_t largest = 0;
  job.observer.on_epoch = [&](const EpochRecord& record) {
    if (record.epoch > 1) {
      largest = std::max(largest, largest_allocation.load());
      epochs.push_back(record.flops / record.seconds / 1e9);
    }
    const double before = linalg::Runtime::flops();
    sustained.push_back(sustained_rate(rounding));
    linalg::Runtime::count_flops(before - linalg::Runtime::flops());  // not the next epoch's work
    largest_allocation = 0;
    return record.epoch <= kTimedEpochs;
  };
  solver::train(comm::Communicator::self(), job);
  fmt::print(R"("epochs": [{:.1f}], "sustained": [{:.1f}], "largest_allocation_bytes": {}, )"
             R"("layer_activation_bytes": {}}})"
             "\n",
             fmt::join(epochs, ", "), fmt::join(sustained, ", "), largest,
             kSamples * 1024 * sizeof(float));
}

}  // namespace
}  // namespace bcdnet

int main(int argc, char** argv) {
  const bool rates_only = argc > 1 && std::string(argv[1]) == "--rates-only";
  using bcdnet::Backend;
  using bcdnet::Precision;
  const bcdnet::linalg::Capabilities can = bcdnet::linalg::capabilities();
  bcdnet::print_backend(Backend::openblas, Precision::f32, rates_only);
  if (can.onednn) bcdnet::print_backend(Backend::onednn, Precision::f32, rates_only);
  if (can.native_bf16) bcdnet::print_backend(Backend::onednn, Precision::bf16, rates_only);
}
