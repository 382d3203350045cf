// Usage: bcdnet_kernels [--rates-only]
// On one core: the rate of each kind of product, and of a whole-set epoch at hidden 1024,1024
// against the best of them, and the largest allocation after the first epoch. Prints a line of
// JSON for each back end and precision.
#include <dlfcn.h>
#include <fmt/core.h>

#include <atomic>
#include <cstdlib>
#include <string>

#include "linalg/products.hpp"
#include "linalg/runtime.hpp"
#include "solver/problem.hpp"
#include "solver/synthetic.hpp"
#include "solver/train.hpp"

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

/// The best GFLOP/s of any tenth of a second, out of five.
double best_rate(const std::function<void()>& product) {
  double best = 0;
  for (int trial = 0; trial < 5; ++trial) {
    const double flops = linalg::Runtime::flops();
    const double start = solver::now_seconds();
    while (solver::now_seconds() < start + 0.1) product();
    best =
        std::max(best, (linalg::Runtime::flops() - flops) / (solver::now_seconds() - start) / 1e9);
  }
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

void print_backend(Backend backend, Precision precision, bool rates_only) {
  const linalg::Runtime runtime(1, backend);
  const auto rounding =
      precision == Precision::bf16 ? linalg::Rounding::bf16 : linalg::Rounding::none;
  fmt::print(R"({{"kernel": "{}", "bf16": {}, )", linalg::Runtime::kernel(),
             precision == Precision::bf16);
  const double narrow = print_kernel_rates(256, rounding);
  const double peak = std::max(narrow, print_kernel_rates(1024, rounding));

  if (rates_only) return fmt::print("\"peak\": {:.1f}}}\n", peak);

  constexpr Index kSamples = 60000;
  const data::Shard shard =
      solver::synthetic_shard(comm::Communicator::self(), {kSamples, 784, 10});
  solver::Job job;
  job.train = &shard;
  job.options.network.hidden = {1024, 1024};
  job.options.anchored.block_size = AnchoredOptions::kWholeSet;
  job.options.execution = {precision, backend, 1, Solve::root, std::nullopt};
  job.observer.on_epoch = [&](const EpochRecord& record) {
    if (record.epoch == 1) {
      largest_allocation = 0;
      return true;
    }
    const double rate = record.flops / record.seconds / 1e9;
    fmt::print(
        R"("peak": {:.1f}, "epoch": {:.1f}, "share_of_peak": {:.3f}, "largest_allocation_bytes": {}, "layer_activation_bytes": {}}})"
        "\n",
        peak, rate, rate / peak, largest_allocation.load(), kSamples * 1024 * sizeof(float));
    return false;
  };
  solver::train(comm::Communicator::self(), job);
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
