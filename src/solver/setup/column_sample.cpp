#include "solver/setup/column_sample.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/loops.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

void copy_features_and_targets(const data::Shard& shard, Index row, std::span<double> out) {
  const Index features = shard.schema.dense_width();
  const Index targets = std::ssize(out) - features;
  std::visit([&](const auto& x) { std::copy_n(x.begin() + row * features, features, out.begin()); },
             shard.features);
  std::copy_n(shard.targets.begin() + row * targets, targets, out.begin() + features);
}

}  // namespace

SampledColumns::SampledColumns(const comm::Communicator& comm, const TrainingSet& set,
                               std::uint64_t seed) {
  const data::Shard& shard = *set.shard;
  const Index columns = shard.schema.dense_width() +
                        (shard.has_missing_targets ? 0 : std::ssize(shard.schema.targets));
  constexpr Index kMostValues = Index{1} << 20;
  const Index wanted = std::clamp<Index>(kMostValues / std::max<Index>(columns, 1), 512, 8192);
  // One row from each run of `stride` rows, so that the sample's size is known beforehand.
  const Index stride = (set.total + wanted - 1) / wanted;
  const Index count = set.total / stride;
  const Key key(seed, Purpose::quantiles);

  std::vector<double> sample(count * columns);
  std::vector<double> values(columns);
  extremes_.assign(2 * columns, -INFINITY);
  for (Index i = 0; i < std::ssize(set.rows); ++i) {
    copy_features_and_targets(shard, set.rows[i], values);
    for (Index j = 0; j < columns; ++j) {
      extremes_[j] = std::max(extremes_[j], values[j]);
      extremes_[columns + j] = std::max(extremes_[columns + j], -values[j]);
    }
    const Index position = set.first_position + i;
    const Index run = position / stride;
    if (run >= count || position % stride != key[run].below(stride)) continue;
    for (Index j = 0; j < columns; ++j) sample[j * count + run] = values[j];
  }
  comm.allreduce(std::span(sample));  // exact: every other rank adds zero
  comm.allreduce(std::span(extremes_), comm::Reduction::max);

  sorted_.resize(columns);
  linalg::parallel_for(columns, 1, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      sorted_[j].assign(sample.begin() + j * count, sample.begin() + (j + 1) * count);
      std::ranges::sort(sorted_[j]);
    }
  });
}

data::ColumnSample SampledColumns::operator[](Index column) const {
  return {sorted_[column], -extremes_[sorted_.size() + column], extremes_[column]};
}

}  // namespace bcdnet::solver
