#include "solver/setup/graded_inputs.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/loops.hpp"

namespace bcdnet::solver {
namespace {

/// Calls visit(input, value) for every dense cell.
template <class Visit>
void for_each_dense_cell(const data::Shard& shard, Visit visit) {
  std::visit(
      [&, width = shard.schema.dense_width()](const auto& cells) {
        linalg::vectorised(0, shard.rows, [=, x = cells.data()](Index row) {
#pragma omp simd
          for (Index j = 0; j < width; ++j) visit(j, static_cast<double>(x[row * width + j]));
        });
      },
      shard.features);
}

}  // namespace

Index count_graded_inputs(const comm::Communicator& comm, const data::Shard& shard) {
  const Index width = shard.schema.dense_width();
  std::vector<double> extremes(2 * width, -INFINITY);
  double* const greatest = extremes.data();
  double* const negated_least = greatest + width;
  for_each_dense_cell(shard, [=](Index j, double x) {
    greatest[j] = std::max(greatest[j], x);
    negated_least[j] = std::max(negated_least[j], -x);
  });
  comm.allreduce(std::span(extremes), comm::Reduction::max);
  std::vector<double> between(width);
  for_each_dense_cell(shard, [=, counts = between.data()](Index j, double x) {
    counts[j] += std::min(greatest[j] - x, negated_least[j] + x) > 0 ? 1 : 0;
  });
  comm.allreduce(std::span(between));
  return width - std::ranges::count(between, 0.0);
}

}  // namespace bcdnet::solver
