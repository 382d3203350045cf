#include "solver/survey/copies.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <unordered_map>
#include <vector>

#include "solver/survey/table_sample.hpp"

namespace bcdnet::solver {
namespace {

/// That two rows are equal, if the columns were independent.
double chance_of_equal_rows(const TableSample& sample) {
  const auto rows = static_cast<double>(sample.rows());
  double chance = 1;
  int varying = 0;
  bool has_many_numbers = false;
  for (const SampledColumn& column : sample.features) {
    std::map<double, double> uses;
    double pairs = 0;
    for (const double value : column.values) pairs += 2 * uses[value]++ + 1;
    chance *= pairs / (rows * rows);
    varying += uses.size() > 1 ? 1 : 0;
    has_many_numbers |=
        column.kind != SampledColumn::Kind::levels && uses.size() * uses.size() > sample.rows();
  }
  // A lone column explains any copies, but new rows will fall between so many values.
  return varying == 1 && has_many_numbers ? 0 : chance;
}

}  // namespace

Copies count_copies(const comm::Communicator& comm, std::span<const std::uint64_t> wanted,
                    std::span<const std::uint64_t> all, int itself) {
  constexpr std::int64_t kMostProbedRows = 4096;
  std::int64_t before = std::ssize(wanted);
  const std::int64_t total = comm.allreduce(before);
  if (total == 0) return {};
  comm.sum_before({&before, 1});
  const std::int64_t stride = (total - 1) / kMostProbedRows + 1;
  std::vector<std::int64_t> probes((total - 1) / stride + 1);
  for (std::int64_t i = (stride - before % stride) % stride; i < std::ssize(wanted); i += stride)
    probes[(before + i) / stride] = std::bit_cast<std::int64_t>(wanted[i]);
  comm.allreduce(std::span(probes));  // exact: every other rank adds zero

  std::unordered_map<std::int64_t, std::int64_t> uses;
  for (const std::int64_t hash : probes) uses[hash] = 0;
  for (const std::uint64_t hash : all) {
    if (const auto found = uses.find(std::bit_cast<std::int64_t>(hash)); found != uses.end())
      ++found->second;
  }
  for (std::int64_t& probe : probes) probe = uses[probe];
  comm.allreduce(std::span(probes));

  Copies copies{0, 0};
  for (const std::int64_t count : probes) {
    copies.share += count > itself ? 1 : 0;
    copies.distinct_share += 1 / static_cast<double>(std::max<std::int64_t>(count, 1));
  }
  const auto count = static_cast<double>(probes.size());
  return {copies.share / count, copies.distinct_share / count};
}

bool exceeds_chance(const comm::Communicator& comm, const data::Shard& shard,
                    const Copies& copies) {
  if (copies.share == 0) return false;
  if (shard.schema.is_image || shard.schema.has_sparse_rows()) return true;
  const double distinct = copies.distinct_share * static_cast<double>(shard.total_rows);
  const double by_chance = -std::expm1(-distinct * chance_of_equal_rows(sample_table(comm, shard)));
  return by_chance < copies.share / 2;
}

}  // namespace bcdnet::solver
