#pragma once

#include <cstdint>
#include <vector>

#include "data/shard.hpp"

namespace bcdnet::solver {

/// Rounded to floats, a row is known again in a file of the other precision.
enum class Digits { all, of_floats };

/// Of each row's inputs, however they are stored. Model files depend on those `of_floats`.
std::vector<std::uint64_t> row_hashes(const data::Shard& shard, Digits digits);

}  // namespace bcdnet::solver
