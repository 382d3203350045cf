#pragma once

#include <string>

#include "bcdnet/options.hpp"

namespace bcdnet::linalg {

struct Capabilities {
  bool onednn = false;  // built in
  bool prefer_onednn = false;
  bool bf16 = false;         // possible, if only by emulation
  bool native_bf16 = false;  // and faster than f32
};

Capabilities capabilities();

/// Sets the threads and the back end of the process's linear algebra while it lives. Without one,
/// there is one thread and the back end that suits the CPU.
class Runtime {
 public:
  explicit Runtime(int threads, std::optional<Backend> backend = {});
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;
  ~Runtime();

  static int threads();
  static Backend backend();
  /// The library, its version and its instruction set, such as "OpenBLAS 0.3.21 SkylakeX".
  static std::string kernel();

  /// False if OpenBLAS does not know this CPU, and runs kernels for narrower vectors than it has.
  static bool blas_suits_cpu();

  /// The floating-point operations of all products and factorisations in this process so far.
  static double flops();
  static void count_flops(double flops);

 private:
  int outer_threads_;
  Backend outer_backend_;
  int callers_omp_threads_;
  int callers_blas_threads_;
};

}  // namespace bcdnet::linalg
