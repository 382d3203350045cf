#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <map>
#include <unordered_map>

#include "model/columns.hpp"
#include "report/suspicions/suspicions.hpp"
#include "report/suspicions/table_sample.hpp"

namespace bcdnet::report {
namespace {

/// Of the features; always odd.
std::int64_t row_hash(const data::Shard& shard, std::int64_t row) {
  std::uint64_t hash = 0;
  const auto add = [&](double x) {
    hash = (std::rotl(hash, 29) ^ std::bit_cast<std::uint64_t>(x)) * 0x9e3779b97f4a7c15U;
  };
  const std::int64_t width = shard.schema.dense_width();
  std::visit(
      [&](const auto& all) {
        std::ranges::for_each(std::span(all).subspan(row * width, width), add);
      },
      shard.features);
  shard.sparse.for_each(row, [&](double input, double x) {
    add(input);
    add(x);
  });
  return static_cast<std::int64_t>(hash | 1U);
}

/// The inputs that stand for all the rare levels of a column.
std::vector<std::int64_t> pooling_inputs(const data::Schema& schema) {
  const std::vector<model::FeatureColumn> columns = model::feature_columns(schema);
  std::vector<std::int64_t> inputs;
  for (const std::int64_t feature : schema.pooled)
    inputs.push_back(columns[feature].index + std::ssize(schema.levels.at(feature)));
  return inputs;
}

/// That two rows are equal, if the columns were independent.
double chance_of_equal_rows(const TableSample& sample) {
  const auto rows = static_cast<double>(sample.rows());
  double chance = 1;
  for (const SampledColumn& column : sample.features) {
    std::map<double, double> uses;
    double pairs = 0;
    for (const double value : column.values) pairs += 2 * uses[value]++ + 1;
    chance *= pairs / (rows * rows);
  }
  return chance;
}

}  // namespace

std::optional<std::string> suspicion_of_repeats(const comm::Communicator& comm,
                                                const data::Shard& shard,
                                                const solver::Result& run) {
  constexpr std::int64_t kMostProbes = 2000;
  constexpr double kMany = 0.2;
  // Copies within one group stay on one side.
  if (run.summary.options.preset != Preset::table || shard.grouped) return std::nullopt;
  const bool in_folds = run.held_out && !solver::has_fixed_validation(shard);
  std::vector<std::int64_t> held = in_folds ? run.held_out->rows : run.validation_rows;
  std::ranges::sort(held);
  std::int64_t before = std::ssize(held);
  const std::int64_t total = comm.allreduce(before);
  if (total == 0) return std::nullopt;
  comm.sum_before({&before, 1});

  // Rows with rare levels may only look alike, so each is given a hash of its own.
  const auto identity_of = [&shard, pooling = pooling_inputs(shard.schema)](std::int64_t row) {
    const auto is_set = [&](std::int64_t input) { return shard.feature(row, input) != 0; };
    return std::ranges::any_of(pooling, is_set) ? 2 * (shard.first_row + row)
                                                : row_hash(shard, row);
  };
  const std::int64_t stride = total / kMostProbes + 1;
  std::vector<std::int64_t> probes((total + stride - 1) / stride);
  for (std::int64_t i = 0; i < std::ssize(held); ++i) {
    if ((before + i) % stride == 0) probes[(before + i) / stride] = identity_of(held[i]);
  }
  comm.allreduce(std::span(probes));
  std::unordered_map<std::int64_t, std::int64_t> copies;
  for (const std::int64_t hash : probes) copies[hash] = 0;
  for (std::int64_t row = 0; row < shard.rows; ++row) {
    const auto found = copies.find(identity_of(row));
    if (found != copies.end() && (in_folds || !std::ranges::binary_search(held, row)))
      ++found->second;
  }
  for (std::int64_t& probe : probes) probe = copies[probe];
  comm.allreduce(std::span(probes));

  const std::int64_t itself = in_folds ? 1 : 0;
  const double share =
      static_cast<double>(std::ranges::count_if(probes, [=](auto n) { return n > itself; })) /
      static_cast<double>(probes.size());
  if (share < kMany) return std::nullopt;
  // Where the columns have few values, new rows will repeat the training rows as often.
  if (chance_of_equal_rows(sample_table(comm, shard)) * static_cast<double>(shard.total_rows) >
      1e-3)
    return std::nullopt;
  return fmt::format(
      "warning: {:.0f}% of the validation rows repeat a training row, so the score flatters the "
      "model; remove the copies, or keep them together with --group",
      100 * share);
}

}  // namespace bcdnet::report
