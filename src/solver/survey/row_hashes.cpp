#include "solver/survey/row_hashes.hpp"

#include <bit>

namespace bcdnet::solver {
namespace {

/// 0 for 0, so that the zeros which sparse rows leave out make no difference.
template <class Rounded>
std::uint64_t hash_of_cell(std::uint64_t input, double value) {
  const auto bits = std::bit_cast<std::uint64_t>(double{static_cast<Rounded>(value)} + 0.0);
  std::uint64_t x = (bits ^ (bits >> 32U)) * ((2 * input + 1) * 0x9e3779b97f4a7c15U);
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9U;
  return x ^ (x >> 31U);
}

template <class Rounded, class Stored>
std::vector<std::uint64_t> hashes_as(const data::Shard& shard, const std::vector<Stored>& dense) {
  const std::vector<std::int64_t> inputs = shard.schema.dense_inputs();
  std::vector<std::uint64_t> hashes(shard.rows);
  const Stored* next = dense.data();
  for (std::int64_t row = 0; row < shard.rows; ++row) {
    std::uint64_t sum = 0;
    for (const std::int64_t input : inputs) sum += hash_of_cell<Rounded>(input, *next++);
    shard.sparse.for_each(
        row, [&](std::int64_t input, double x) { sum += hash_of_cell<Rounded>(input, x); });
    hashes[row] = sum;
  }
  return hashes;
}

}  // namespace

std::vector<std::uint64_t> row_hashes(const data::Shard& shard, Digits digits) {
  return std::visit(
      [&](const auto& dense) {
        return digits == Digits::all ? hashes_as<double>(shard, dense)
                                     : hashes_as<float>(shard, dense);
      },
      shard.features);
}

}  // namespace bcdnet::solver
