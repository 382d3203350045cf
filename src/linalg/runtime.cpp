#include "linalg/runtime.hpp"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>

#include <atomic>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "linalg/onednn.hpp"

// Only an OpenBLAS that chooses its kernels at run time has these.
extern "C" __attribute__((weak)) void gotoblas_dynamic_init();
extern "C" __attribute__((weak)) void gotoblas_dynamic_quit();

namespace bcdnet::linalg {
namespace {

#ifdef __x86_64__
/// On a CPU newer than itself OpenBLAS falls back to its Prescott kernels, which are several times
/// slower, and whose triangular solve crashes on some sizes. This has it choose again, at load
/// time.
[[maybe_unused]] const bool kRescuedOpenblas = [] {
  constexpr const char* kChoice = "OPENBLAS_CORETYPE";
  __builtin_cpu_init();
  if (gotoblas_dynamic_init == nullptr || gotoblas_dynamic_quit == nullptr ||
      std::getenv(kChoice) != nullptr || std::string_view(openblas_get_corename()) != "Prescott" ||
      !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
    return false;
  ::setenv(kChoice, __builtin_cpu_supports("avx512vl") ? "SkylakeX" : "Haswell", 1);
  gotoblas_dynamic_quit();
  gotoblas_dynamic_init();
  ::unsetenv(kChoice);
  return true;
}();
#endif

/// A forked child has none of OpenMP's threads, and GCC's runtime would wait for them for ever. So
/// the forking thread dismisses its team first, and both processes start one when they need it.
[[maybe_unused]] const bool kSurvivesFork = [] {
  static const int host = omp_get_initial_device();  // may load plug-ins, so not during a fork
  return ::pthread_atfork([] { omp_pause_resource(omp_pause_soft, host); }, nullptr, nullptr) == 0;
}();

Backend preferred_backend() {
  return capabilities().prefer_onednn ? Backend::onednn : Backend::openblas;
}

struct Settings {
  int threads = 1;
  Backend backend = preferred_backend();
  std::atomic<double> flops = 0;
};

Settings& settings() {
  static Settings current;
  return current;
}

}  // namespace

Capabilities capabilities() {
  Capabilities can{.onednn = onednn::kernel().has_value()};
#ifdef __x86_64__
  // oneDNN goes by instruction set, so it stays fast on CPUs newer than the installed OpenBLAS.
  __builtin_cpu_init();
  can.prefer_onednn = can.onednn && __builtin_cpu_supports("avx2");
  can.bf16 = can.onednn && onednn::has_avx512();
  can.native_bf16 = can.bf16 && __builtin_cpu_supports("avx512bf16");
#endif
  return can;
}

Runtime::Runtime(int threads, std::optional<Backend> backend)
    : outer_threads_(settings().threads),
      outer_backend_(settings().backend),

      callers_omp_threads_(omp_get_max_threads()),
      callers_blas_threads_(openblas_get_num_threads()) {
  settings().threads = threads;
  settings().backend = backend.value_or(preferred_backend());
  // An OpenBLAS with a pool of its own would fight ours for the cores.
  openblas_set_num_threads(openblas_get_parallel() == OPENBLAS_OPENMP ? threads : 1);
  omp_set_num_threads(threads);
}

Runtime::~Runtime() {
  settings().threads = outer_threads_;
  settings().backend = outer_backend_;
  openblas_set_num_threads(callers_blas_threads_);
  omp_set_num_threads(callers_omp_threads_);
}

int Runtime::threads() { return settings().threads; }

Backend Runtime::backend() { return settings().backend; }

std::string Runtime::kernel() {
  const std::string config = openblas_get_config();  // "OpenBLAS <version> <build flags>"
  const std::string blas =
      config.substr(0, config.find(' ', config.find(' ') + 1)) + " " + openblas_get_corename();
  return backend() == Backend::onednn ? onednn::kernel().value_or("") + " with " + blas : blas;
}

bool Runtime::blas_suits_cpu() {
#ifdef __x86_64__
  static const bool suits = [] {
    const std::string_view core = openblas_get_corename();
    if (core == "SkylakeX" || core == "Cooperlake" || core == "SapphireRapids") return true;
    return !__builtin_cpu_supports("avx512f") && (core == "Haswell" || core == "Zen");
  }();
  return suits;
#else
  return true;
#endif
}

double Runtime::flops() { return settings().flops; }

void Runtime::count_flops(double flops) {
  settings().flops.fetch_add(flops, std::memory_order_relaxed);
}

}  // namespace bcdnet::linalg
