#include "solver/setup/input_scaling.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>

#include "bcdnet/errors.hpp"
#include "linalg/loops.hpp"
#include "solver/setup/robust_scaling.hpp"

namespace bcdnet::solver {
namespace {

struct ColumnMoments {
  std::vector<double> mean;
  std::vector<double> variance;
};

/// Adds each column's Σ (x - origin) and Σ (x - origin)² to the two rows of `sums`.
template <class Stored>
void add_offsets(const Stored* values, std::span<const Index> rows, const double* origin,
                 View<double> sums) {
  const Index width = sums.cols;
  Matrix<double> by_thread(Index{2} * linalg::available_threads(), width);
  linalg::parallel_for(std::ssize(rows), 256, [&](Index begin, Index end) {
    double* first = by_thread[Index{2} * linalg::thread_index()];
    double* second = by_thread[Index{2} * linalg::thread_index() + 1];
    linalg::vectorised(begin, end, [=](Index i) {
      const Stored* x = values + rows[i] * width;
#pragma omp simd
      for (Index j = 0; j < width; ++j) {
        const double offset = static_cast<double>(x[j]) - origin[j];
        first[j] += offset;
        second[j] += offset * offset;
      }
    });
  });
  for (Index i = 0; i < by_thread.rows(); ++i)
    linalg::add_scaled(1.0, by_thread[i], sums[i % 2], width);
}

/// The features, then the regression targets. Measuring from the first training row makes a
/// constant column exactly constant and a huge offset harmless.
ColumnMoments measure_columns(const comm::Communicator& comm, const TrainingSet& set) {
  const data::Shard& shard = *set.shard;
  const Index features = shard.schema.dense_width();
  const Index targets = shard.has_missing_targets ? 0 : std::ssize(shard.schema.targets);
  const Index columns = features + targets;

  std::vector<double> origin(columns);
  if (set.first_position == 0 && !set.rows.empty()) {
    std::visit(
        [&](const auto& x) {
          std::copy_n(x.begin() + set.rows[0] * features, features, origin.begin());
        },
        shard.features);
    std::copy_n(shard.targets.begin() + set.rows[0] * targets, targets, origin.begin() + features);
  }
  comm.allreduce(std::span(origin));

  std::vector<double> flat(2 * columns);
  const View<double> sums{flat.data(), 2, columns, columns};
  std::visit(
      [&](const auto& x) { add_offsets(x.data(), set.rows, origin.data(), sums.left(features)); },
      shard.features);
  add_offsets(shard.targets.data(), set.rows, origin.data() + features,
              sums.col_range(features, columns));
  comm.allreduce(std::span(flat));

  ColumnMoments moments;
  for (Index j = 0; j < columns; ++j) {
    const double offset = sums[0][j] / static_cast<double>(set.total);
    moments.mean.push_back(origin[j] + offset);
    const double variance =
        std::max(sums[1][j] / static_cast<double>(set.total) - offset * offset, 0.0);
    const bool constant =
        data::is_rounding_error(std::sqrt(variance), std::abs(moments.mean.back()));
    moments.variance.push_back(constant ? 0 : variance);
  }
  return moments;
}

double deviation_or_one(double variance) { return variance > 0 ? std::sqrt(variance) : 1; }

Scaling measure_plain_scaling(const comm::Communicator& comm, const TrainingSet& set,
                              const Recipe& recipe, const model::Model* start) {
  const std::vector<Index> inputs = set.shard->schema.dense_inputs();
  const Index features = std::ssize(inputs);
  const bool single = recipe.execution.precision != Precision::f64;
  const ColumnMoments moments = measure_columns(comm, set);
  const Index width = set.shard->schema.width;
  for (Index j = 0; j < std::ssize(moments.mean); ++j) {
    require_in_range(j < features ? inputs[j] : width + j - features, width, moments.mean[j],
                     std::sqrt(moments.variance[j]), recipe);
  }

  double common_variance = 0;
  for (Index j = 0; j < features; ++j)
    common_variance += moments.variance[j] / static_cast<double>(features);
  const Scale kind = recipe.input.scale;
  const bool stored_doubles = std::holds_alternative<std::vector<double>>(set.shard->features);
  const auto as_saved = [&](double x) {
    return single ? static_cast<double>(static_cast<float>(x)) : x;
  };

  Scaling scaling;
  for (Index j = 0; j < features; ++j) {
    double mean = 0;
    double scale = kind == Scale::bytes ? 255 : 1;
    if (start != nullptr) {
      mean = start->input_mean[inputs[j]];
      scale = start->input_scale[inputs[j]];
    } else if (kind == Scale::per_feature || kind == Scale::common) {
      // Doubles may vary by less than a float's spacing, so they keep their exact mean.
      mean = stored_doubles ? moments.mean[j] : as_saved(moments.mean[j]);
      scale =
          as_saved(deviation_or_one(kind == Scale::common ? common_variance : moments.variance[j]));
    }
    scaling.mean.push_back(mean);
    scaling.scale.push_back(scale);
    scaling.scaled_mean.push_back((moments.mean[j] - mean) / scale);
    scaling.constant.push_back(moments.variance[j] == 0);
  }
  for (Index j = features; j < std::ssize(moments.mean); ++j) {
    scaling.targets.origin.push_back(moments.mean[j]);
    scaling.targets.unit.push_back(deviation_or_one(moments.variance[j]));
  }
  return scaling;
}

std::vector<SparseColumn> count_sparse_inputs(const comm::Communicator& comm,
                                              const TrainingSet& set, const Recipe& recipe) {
  const Index width = set.shard->schema.width;
  std::vector<double> sums(3 * width);
  for (const Index row : set.rows) {
    const double weight = set.weight(row) / static_cast<double>(set.total);
    set.shard->sparse.for_each(row, [&](Index j, double x) {
      sums[3 * j] += weight;
      sums[3 * j + 1] += weight * x * x;
      sums[3 * j + 2] += weight * x;
    });
  }
  comm.allreduce(std::span(sums));
  std::vector<SparseColumn> columns(width);
  for (Index j = 0; j < width; ++j) {
    if (!(sums[3 * j + 1] > 0)) continue;
    columns[j] = {sums[3 * j], std::sqrt(sums[3 * j + 1] / sums[3 * j]), sums[3 * j + 2]};
    require_in_range(j, width, columns[j].mean, columns[j].unit, recipe);
  }
  return columns;
}

}  // namespace

void require_in_range(Index column, Index features, double mean, double deviation,
                      const Recipe& recipe) {
  const bool single = recipe.execution.precision != Precision::f64;
  const double largest = single ? 1e36 : 1e150;
  if (std::abs(mean) + deviation < largest && (deviation == 0 || deviation > 1 / largest)) return;
  throw InputError(fmt::format("{} {} has a mean of {:g} and a deviation of {:g}; rescale it{}",
                               column < features ? "feature" : "target",
                               (column < features ? column : column - features) + 1, mean,
                               deviation, single ? " or use --precision f64" : ""));
}

Index Scaling::ramps() const {
  Index count = 0;
  for (const data::ColumnCode& code : codes) count += code.ramps();
  return count;
}

Scaling measure_scaling(const comm::Communicator& comm, const TrainingSet& set,
                        const Recipe& recipe, const model::Model* start) {
  Scaling scaling =
      (recipe.input.scale == Scale::robust ? measure_robust_scaling : measure_plain_scaling)(
          comm, set, recipe, start);
  if (recipe.input.table_rows > 0) scaling.sparse = count_sparse_inputs(comm, set, recipe);
  if (scaling.mean.empty()) {  // the zero that stands in for the dense inputs
    scaling.mean = scaling.scaled_mean = {0};
    scaling.scale = {1};
    scaling.constant = {true};
  }
  return scaling;
}

}  // namespace bcdnet::solver
