#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace bcdnet::model {

/// The rows that a model trained on, as a Bloom filter of one hash. It never misses such a row, and
/// takes some others for one. The default knows nothing.
struct SeenRows {
  std::int64_t slots = 1;     // a power of two
  std::vector<bool> taken;    // of the first slots; the others count as taken
  std::int64_t held_out = 0;  // how many of the run's rows did not train

  bool may_hold(std::uint64_t hash) const {
    const std::uint64_t slot = hash % static_cast<std::uint64_t>(slots);
    return slot >= taken.size() || taken[slot];
  }

  /// The chance that a new row is known to be new.
  double free_share() const {
    return static_cast<double>(std::ranges::count(taken, false)) / static_cast<double>(slots);
  }
};

}  // namespace bcdnet::model
