#pragma once

#include <cstdio>
#include <cstdlib>

namespace bcdnet::fuzz {

/// Crashes, so that the fuzzer keeps the input, unless `holds`.
inline void require(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "broken: %s\n", what);
  std::abort();
}

}  // namespace bcdnet::fuzz
