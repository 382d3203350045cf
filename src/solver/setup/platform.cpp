#include "solver/setup/platform.hpp"

#include <fmt/format.h>

#include <array>

#include "bcdnet/errors.hpp"
#include "comm/node.hpp"
#include "linalg/runtime.hpp"
#include "solver/setup/defaults.hpp"

namespace bcdnet::solver {
namespace {

/// What every rank's CPU and build can do.
linalg::Capabilities common_capabilities(const comm::Communicator& comm) {
  const linalg::Capabilities mine = linalg::capabilities();
  std::array<std::int64_t, 4> all{mine.onednn, mine.prefer_onednn, mine.bf16, mine.native_bf16};
  comm.allreduce<std::int64_t>(all, comm::Reduction::min);
  return {all[0] != 0, all[1] != 0, all[2] != 0, all[3] != 0};
}

}  // namespace

Precision default_precision(const Options& options, bool has_fast_bf16, std::int64_t samples) {
  constexpr std::int64_t kWorthCompilingBf16 = 5000;
  return has_fast_bf16 && tolerates_bf16(options) && samples >= kWorthCompilingBf16
             ? Precision::bf16
             : Precision::f32;
}

Platform choose_platform(const comm::Communicator& comm, const Options& options,
                         std::int64_t samples) {
  const linalg::Capabilities can = common_capabilities(comm);
  const comm::NodeShare node = comm::node_share(comm);
  Platform platform{
      options.execution, options.execution.memory_bytes.value_or(node.memory_bytes), {}};
  auto& [precision, backend, threads, solve, memory_bytes] = platform.execution;

  if (backend == Backend::onednn && !can.onednn) {
    throw InputError("--backend onednn: this build has no oneDNN; install it and build again");
  }
  if (precision == Precision::bf16 && !can.bf16) {
    throw InputError("--precision bf16 needs a build with oneDNN and a CPU with AVX-512");
  }
  if (precision == Precision::bf16 && !can.native_bf16) {
    platform.warnings.emplace_back("this CPU only emulates bf16, which is slower than f32");
  }
  if (!backend) backend = can.prefer_onednn ? Backend::onednn : Backend::openblas;
  if (!precision)
    precision = default_precision(options, can.native_bf16 && backend == Backend::onednn, samples);
  if (precision == Precision::f64) backend = Backend::openblas;

  if (!threads) threads = node.threads;
  if (threads > node.allowed_cores) {
    platform.warnings.push_back(fmt::format(
        "{} threads share {} core(s); give each rank more with mpirun --bind-to none or "
        "--map-by slot:PE={}, or srun --cpus-per-task={}",
        *threads, node.allowed_cores, *threads, *threads));
  }
  return platform;
}

}  // namespace bcdnet::solver
