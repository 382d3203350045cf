// The largest inputs that are accepted. docs/data.md states them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "comm/communicator.hpp"

namespace bcdnet::data {

#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
// Small enough that no valid input exhausts the fuzzer's memory, and that it reaches the checks.
constexpr std::int64_t kMaxWidth = 2'000;
constexpr std::int64_t kMaxLineBytes = 32'768;
constexpr std::int64_t kMaxDecompressedBytes = 1'000'000;
#else
constexpr std::int64_t kMaxWidth = 1'000'000;
constexpr std::int64_t kMaxLineBytes = std::int64_t{64} << 20;
constexpr std::int64_t kMaxDecompressedBytes = std::int64_t{1} << 40;
#endif
/// Of sparse rows in memory. Hashed features come in powers of two, and most are empty.
constexpr std::int64_t kMaxSparseWidth = 17 * kMaxWidth;
constexpr std::int64_t kMaxClasses = 100'000;
constexpr std::int64_t kMaxLevels = 1'000;
constexpr std::int64_t kMaxIndexedLevels = 100'000;
/// So few different numbers may be classes or codes.
constexpr std::int64_t kFewValues = 30;

/// Throws InputError if `bytes` more would take this rank past the MemoryLimit of this thread.
void require_memory(double bytes, const std::string& name = "");

/// Bounds what loading may take, for as long as it lives.
class MemoryLimit {
 public:
  /// Collective. `given` is --memory, and `name` that of the data.
  MemoryLimit(const comm::Communicator& comm, std::optional<std::int64_t> given, std::string name);
  MemoryLimit(const MemoryLimit&) = delete;
  MemoryLimit& operator=(const MemoryLimit&) = delete;
  ~MemoryLimit();

 private:
  friend void require_memory(double bytes, const std::string& name);

  double bytes_;
  bool is_given_;
  std::string name_;
  const MemoryLimit* outer_;
};

}  // namespace bcdnet::data
