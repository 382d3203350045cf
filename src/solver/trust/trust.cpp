#include "solver/trust/trust.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "comm/deliver.hpp"
#include "linalg/loops.hpp"
#include "model/columns.hpp"
#include "model/files/trust_metadata.hpp"
#include "model/inference/inference.hpp"
#include "model/loss.hpp"
#include "solver/survey/row_hashes.hpp"
#include "solver/trust/intervals.hpp"
#include "solver/trust/row_sample.hpp"

namespace bcdnet::solver {
namespace {

/// Each dense input's least value, and then each one's greatest value negated.
template <class Stored>
std::vector<double> local_extremes(const data::Shard& shard, const std::vector<Stored>& features) {
  const Index width = shard.schema.dense_width();
  std::vector<Stored> lows(width, std::numeric_limits<Stored>::max());
  std::vector<Stored> highs(width, std::numeric_limits<Stored>::lowest());
  const Index trainable = shard.total_rows - shard.given_validation - shard.first_row;
  linalg::vectorised(
      0, std::clamp<Index>(trainable, 0, shard.rows),
      [&shard, width, all = features.data(), low = lows.data(), high = highs.data()](Index row) {
        if (shard.weight(row) == 0) return;
        const Stored* x = all + row * width;
#pragma omp simd
        for (Index j = 0; j < width; ++j) {
          low[j] = x[j] < low[j] ? x[j] : low[j];
          high[j] = x[j] > high[j] ? x[j] : high[j];
        }
      });
  std::vector<double> extremes(2 * width, INFINITY);
  for (Index j = 0; j < width && lows[j] <= highs[j]; ++j) {
    extremes[j] = lows[j];
    extremes[width + j] = -static_cast<double>(highs[j]);
  }
  return extremes;
}

/// Up to `count` of `all`, evenly spaced, are appended to `to`.
void append_spaced(const std::vector<Index>& all, Index count, std::vector<Index>& to) {
  count = std::min(count, std::ssize(all));
  for (Index i = 0; i < count; ++i) to.push_back(all[i * std::ssize(all) / count]);
}

/// What the fitted scale may depend on. Of too many inputs, numbers come before levels.
std::vector<Index> scale_variables(const data::Schema& schema) {
  constexpr Index kMostInputs = 64;
  std::vector<Index> numbers, others, outputs(schema.outputs()), variables;
  for (const model::FeatureColumn& column : model::feature_columns(schema)) {
    for (Index j = 0; j < column.inputs && !schema.is_sparse(column.index); ++j)
      (j == 0 && column.has_range ? numbers : others).push_back(column.index + j);
  }
  std::iota(outputs.begin(), outputs.end(), schema.width);
  append_spaced(numbers, kMostInputs, variables);
  append_spaced(others, kMostInputs - std::ssize(variables), variables);
  append_spaced(outputs, model::Calibration::kMostProfiles, variables);
  return variables;
}

/// For each of this rank's `places` among the held-out rows: the columns of HeldOutErrors.
std::vector<double> error_records(const data::Shard& shard, const Result& result,
                                  std::span<const Index> held_rows,
                                  std::span<const std::size_t> places,
                                  std::span<const Index> variables) {
  const model::Model& model = result.model;
  const Index width = shard.schema.width;
  const Index outputs = shard.schema.outputs();
  std::vector<Index> rows;
  for (const std::size_t place : places) rows.push_back(held_rows[place]);
  const model::Blended final_outputs = model::blend_rows(model, shard, rows);
  std::vector<double> records, record, x(width), y(outputs);
  records.reserve(rows.size() * (variables.size() + 1 + 3 * outputs));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const double* seen = &final_outputs.means[i * outputs];
    const double* unseen = result.held_out ? &result.held_out->outputs[places[i] * outputs] : seen;
    model::read_as_seen(model, shard, rows[i], x);
    std::copy_n(&shard.targets[rows[i] * outputs], outputs, y.begin());
    model.transforms.encode_targets(x.data(), y.data());
    record.clear();
    for (const Index v : variables) record.push_back(v < width ? x[v] : unseen[v - width]);
    record.push_back(shard.weight(rows[i]));
    for (const double* z : {unseen, seen}) {
      for (Index k = 0; k < outputs; ++k) record.push_back(std::abs(z[k] - y[k]));
    }
    std::copy_n(&final_outputs.deviations[i * outputs], outputs, std::back_inserter(record));
    if (std::ranges::all_of(record, [](double value) { return std::isfinite(value * value); }))
      records.insert(records.end(), record.begin(), record.end());
  }
  return records;
}

model::Calibration calibration_of(const comm::Communicator& comm, const data::Shard& shard,
                                  const Result& result) {
  constexpr Index kMostErrors = Index{1} << 19;
  const Index outputs = shard.schema.outputs();
  const std::vector<Index>& rows = result.held_out ? result.held_out->rows : result.validation_rows;
  const auto places =
      sample_places(comm, shard, rows, std::clamp<Index>(kMostErrors / outputs, 100, 5000));
  HeldOutErrors errors;
  errors.variables = scale_variables(shard.schema);
  std::vector<double> records;
  comm.agree([&] { records = error_records(shard, result, rows, places, errors.variables); });
  records = comm::concatenated<double>(comm, records);

  const Index length = std::ssize(errors.variables) + 1 + 3 * outputs;
  const View<const double> all{records.data(), std::ssize(records) / length, length, length};
  if (all.rows < 2) return {};
  Index taken = 0;
  const auto next = [&](Index columns) {
    taken += columns;
    return all.col_range(taken - columns, taken);
  };
  errors.values = next(std::ssize(errors.variables));
  errors.weights = next(1);
  errors.unseen = next(outputs);
  errors.seen = next(outputs);
  errors.deviations = next(outputs);
  errors.trained_share = std::min(
      static_cast<double>(result.summary.train_samples) / static_cast<double>(shard.total_rows),
      1.0);

  std::string text;  // by the root alone, since ranks may round differently
  comm.agree([&] {
    if (comm.is_root()) text = model::to_json(calibrate_intervals(errors));
  });
  comm.broadcast(text);
  return model::calibration_from_json(text, shard.schema);
}

}  // namespace

std::vector<model::InputRange> training_ranges(const comm::Communicator& comm,
                                               const data::Shard& shard) {
  std::vector<double> extremes =
      std::visit([&](const auto& x) { return local_extremes(shard, x); }, shard.features);
  comm.allreduce(std::span(extremes), comm::Reduction::min);
  const std::span<double> lows = std::span(extremes).first(extremes.size() / 2);
  const std::span<double> negated_highs = std::span(extremes).last(extremes.size() / 2);
  if (lows.empty() || !std::isfinite(lows.front())) return {};
  if (shard.schema.is_image) {  // pixels share a range, as they share a scale
    for (const std::span<double> ends : {lows, negated_highs})
      std::ranges::fill(ends, std::ranges::min(ends));
  }
  std::vector<model::InputRange> ranges;
  for (const Index input : model::ranged_inputs(shard.schema)) {
    const Index j = shard.schema.dense_before(input);
    ranges.push_back({input, lows[j] + 0.0, 0.0 - negated_highs[j]});
  }
  return ranges;
}

model::SeenRows seen_rows_after(const comm::Communicator& comm, const data::Shard& shard,
                                std::span<const Index> unseen, const model::Model* start) {
  constexpr Index kSlotsPerRow = 16;  // a new row then passes for an old one once in twenty times
  constexpr Index kFewestSlots = 1 << 10;
  constexpr Index kMostStored = 1 << 17;  // 32 kB of the file
  if (start != nullptr && start->seen_rows.taken.empty()) return {};
  const Index rows = shard.total_rows;
  // Once not all slots are stored, one for each row leaves most of those free.
  const Index wanted = std::max(std::clamp(kSlotsPerRow * rows, kFewestSlots, kMostStored), rows);
  model::SeenRows seen;
  seen.slots = std::max(static_cast<Index>(std::bit_ceil(static_cast<std::uint64_t>(wanted))),
                        start != nullptr ? start->seen_rows.slots : 1);
  seen.held_out = comm.allreduce<Index>(std::ssize(unseen));
  std::vector<float> taken(std::min(seen.slots, kMostStored));
  comm.agree([&] {
    const std::vector<std::uint64_t> hashes = row_hashes(shard, Digits::of_floats);
    for (Index row = 0; row < shard.rows; ++row) {
      const std::uint64_t slot = hashes[row] % static_cast<std::uint64_t>(seen.slots);
      if (slot < taken.size() && !std::ranges::binary_search(unseen, row)) taken[slot] = 1;
    }
  });
  comm.allreduce(std::span(taken), comm::Reduction::max);
  for (std::size_t slot = 0; slot < taken.size(); ++slot)
    seen.taken.push_back(taken[slot] != 0 || (start != nullptr && start->seen_rows.may_hold(slot)));
  return seen;
}

void record_trust(const comm::Communicator& comm, const data::Shard& shard, Result& result) {
  result.model.ranges = training_ranges(comm, shard);
  // A count of 0 has no logarithm, and so no error in the network's units.
  result.model.calibration =
      shard.schema.task == Task::regression && !model::has_exponential_link(result.model.loss)
          ? calibration_of(comm, shard, result)
          : model::Calibration{};
}

}  // namespace bcdnet::solver
