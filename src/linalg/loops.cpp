#include "linalg/loops.hpp"

#include <omp.h>

#include <exception>

#include "linalg/runtime.hpp"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace bcdnet::linalg {
namespace {

thread_local bool inside_loop = false;
thread_local int loop_thread = 0;

/// Makes the calling thread a worker for its lifetime.
class Worker {
 public:
  explicit Worker(int index) {
    inside_loop = true;
    loop_thread = index;
    omp_set_num_threads(1);  // OpenBLAS and oneDNN read this
#ifdef __x86_64__
    // Momentum decays through the subnormal numbers, which cost a hundred times a normal one.
    constexpr unsigned kFlushToZero = 0x8000;
    _mm_setcsr(saved_control_ | kFlushToZero);
#endif
  }
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() {
#ifdef __x86_64__
    _mm_setcsr(saved_control_);
#endif
    omp_set_num_threads(saved_threads_);
    loop_thread = 0;
    inside_loop = false;
  }

 private:
  int saved_threads_ = omp_get_max_threads();
#ifdef __x86_64__
  unsigned saved_control_ = _mm_getcsr();
#endif
};

}  // namespace

int available_threads() { return inside_loop ? 1 : Runtime::threads(); }

int thread_index() { return loop_thread; }

void parallel_for(Index total, Index grain, const std::function<void(Index, Index)>& body) {
  if (total <= 0) return;
  if (inside_loop) return body(0, total);
  const Index grains = (total + grain - 1) / grain;
  if (grains == 1 || Runtime::threads() == 1) {
    const Worker worker(0);
    return body(0, total);
  }
  std::exception_ptr failure;
  // Always the whole team: libgomp ends and restarts threads when the team size changes.
#pragma omp parallel num_threads(Runtime::threads())
  {
    const int index = omp_get_thread_num();
    const Index team = std::min<Index>(omp_get_num_threads(), grains);
    const auto bound = [&](Index i) { return std::min(grains * i / team * grain, total); };
    try {
      const Worker worker(index);
      if (index < team) body(bound(index), bound(index + 1));
    } catch (...) {
#pragma omp critical(bcdnet_loop_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace bcdnet::linalg
