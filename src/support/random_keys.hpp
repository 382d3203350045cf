// Random numbers as pure functions of a key, so that no draw depends on which rank makes it.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace bcdnet {

enum class Purpose : std::uint64_t {
  weights = 1,
  validation,
  blocks,
  gram,
  noise,
  dropout,
  subspace,
  synthetic,
  fingerprint,
  quantiles,
  members,
  shifts
};

class Key {
 public:
  Key(std::uint64_t seed, Purpose purpose)
      : bits_(mix(mix(seed) + static_cast<std::uint64_t>(purpose))) {}

  /// An independent key for each index.
  Key operator[](std::int64_t index) const {
    return Key(mix(bits_ + static_cast<std::uint64_t>(index) * kGolden));
  }

  std::int64_t below(std::int64_t bound) const {
    return static_cast<std::int64_t>(bits_ % static_cast<std::uint64_t>(bound));
  }
  /// In (0, 1).
  double uniform() const { return (static_cast<double>(bits_ >> 12U) + 0.5) * 0x1p-52; }
  double normal() const {
    return std::sqrt(-2 * std::log((*this)[0].uniform())) *
           std::cos(2 * std::numbers::pi * (*this)[1].uniform());
  }

  /// 32 bits for each index, cheap enough to draw for every unit of every sample.
  std::uint32_t word(std::uint32_t index) const {
    std::uint32_t x = static_cast<std::uint32_t>(bits_) + index * 0x9e3779b9U;
    x = (x ^ (x >> 16U)) * 0x85ebca6bU + static_cast<std::uint32_t>(bits_ >> 32U);
    x = (x ^ (x >> 13U)) * 0xc2b2ae35U;
    return x ^ (x >> 16U);
  }

 private:
  static constexpr std::uint64_t kGolden = 0x9e3779b97f4a7c15ULL;

  explicit Key(std::uint64_t bits) : bits_(bits) {}

  static std::uint64_t mix(std::uint64_t x) {  // the constants are SplitMix64's
    x += kGolden;
    x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9ULL;
    x = (x ^ (x >> 27U)) * 0x94d049bb133111ebULL;
    return x ^ (x >> 31U);
  }

  std::uint64_t bits_;
};

}  // namespace bcdnet
