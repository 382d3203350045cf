#include "linalg/matrix.hpp"

#include <sys/mman.h>

#include <cstring>
#include <new>

namespace bcdnet::linalg {

void* allocate_zeroed(std::size_t bytes) {
  constexpr std::size_t kHugePage = std::size_t{2} << 20;
  const std::size_t alignment = bytes >= kHugePage ? kHugePage : 64;
  void* memory = nullptr;
  if (posix_memalign(&memory, alignment, std::max<std::size_t>(bytes, 1)) != 0) {
    throw std::bad_alloc();
  }
  // Only advice: without huge pages the first touch and the TLB cost more, nothing else.
  if (bytes >= kHugePage) madvise(memory, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  return std::memset(memory, 0, bytes);
}

}  // namespace bcdnet::linalg
