#include "solver/setup/training_set.hpp"

#include <cmath>

#include "bcdnet/errors.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

std::size_t class_count(const data::Shard& shard) {
  return shard.schema.task == Task::classification ? shard.schema.labels.size() : 1;
}

/// Cuts a class, in file order, into as many strata as it gives samples, and draws one from each.
bool is_held_out(Index position, Index class_size, double fraction, Key key) {
  const Index strata =
      std::min<Index>(std::llround(fraction * static_cast<double>(class_size)), class_size - 1);
  if (strata == 0) return false;
  __extension__ using Wide = __int128;
  const auto stratum = static_cast<Index>(Wide{position} * strata / class_size);
  const auto start = [&](Index s) {
    return static_cast<Index>((Wide{s} * class_size + strata - 1) / strata);
  };
  return position == start(stratum) + key[stratum].below(start(stratum + 1) - start(stratum));
}

void split_by_fold(const comm::Communicator& comm, const Fold& fold, TrainingSet& set) {
  const std::vector<int> folds = folds_of_rows(comm, *set.shard, fold.count, fold.seed);
  for (Index row = 0; row < set.shard->rows; ++row) {
    if (folds[row] == fold.index) {
      set.validation_rows.push_back(row);
    } else if (set.weight(row) > 0) {
      set.rows.push_back(row);
    }
  }
}

void split_rows(const comm::Communicator& comm, const Options& options, TrainingSet& set) {
  const data::Shard& shard = *set.shard;
  const double fraction = *options.stopping.validation;
  std::vector<Index> sizes(class_count(shard));
  for (Index row = 0; row < shard.rows; ++row) ++sizes[shard.class_of(row)];
  std::vector<Index> positions = sizes;
  if (fraction > 0) {
    comm.allreduce(std::span(sizes));
    comm.sum_before(positions);
  }
  const Key key(options.seed, Purpose::validation);
  set.rows.reserve(shard.rows);
  for (Index row = 0; row < shard.rows; ++row) {
    const std::int32_t c = shard.class_of(row);
    if (fraction > 0 && is_held_out(positions[c]++, sizes[c], fraction, key[c])) {
      set.validation_rows.push_back(row);
    } else if (set.weight(row) > 0) {
      set.rows.push_back(row);
    }
  }
}

/// Counts the rows of all ranks, balances the classes if asked, and scales the weights to mean 1.
void weigh_rows(const comm::Communicator& comm, bool balance, TrainingSet& set) {
  const data::Shard& shard = *set.shard;
  const std::size_t classes = set.class_weights.size();
  std::vector<double> sums(classes);
  for (const Index row : set.rows) sums[shard.class_of(row)] += shard.weight(row);
  sums.push_back(static_cast<double>(set.rows.size()));
  sums.push_back(static_cast<double>(set.validation_rows.size()));
  comm.allreduce(std::span(sums));
  set.total = static_cast<Index>(sums[classes]);
  set.validation_total = static_cast<Index>(sums[classes + 1]);

  double total_weight = 0;
  for (std::size_t c = 0; c < classes; ++c) {
    if (balance && sums[c] > 0) set.class_weights[c] /= sums[c];
    total_weight += set.class_weights[c] * sums[c];
  }
  for (double& weight : set.class_weights) weight *= static_cast<double>(set.total) / total_weight;
}

}  // namespace

std::vector<int> folds_of_rows(const comm::Communicator& comm, const data::Shard& shard, int count,
                               std::uint64_t seed) {
  std::vector<Index> positions(class_count(shard));
  for (Index row = 0; row < shard.rows; ++row) ++positions[shard.class_of(row)];
  comm.sum_before(positions);
  const Key key(seed, Purpose::validation);
  std::vector<int> folds;
  for (Index row = 0; row < shard.rows; ++row) {  // each run of `count` rows, turned at random
    const std::int32_t c = shard.class_of(row);
    const Index position = positions[c]++;
    folds.push_back(static_cast<int>((position + key[c][position / count].below(count)) % count));
  }
  return folds;
}

TrainingSet make_training_set(const comm::Communicator& comm, const data::Shard& shard,
                              const Options& options, const std::optional<Fold>& fold) {
  TrainingSet set;
  set.shard = &shard;
  set.class_weights.assign(class_count(shard), 1);
  for (std::size_t c = 0; c < shard.schema.labels.size(); ++c) {
    const auto given = options.objective.class_weights.find(shard.schema.labels[c]);
    if (given != options.objective.class_weights.end()) set.class_weights[c] = given->second;
  }
  fold ? split_by_fold(comm, *fold, set) : split_rows(comm, options, set);
  weigh_rows(comm, options.objective.balance_classes, set);
  if (set.total == 0) throw InputError("no training sample has a weight above zero");
  const bool all_train = set.total == shard.total_rows;
  set.first_position = all_train ? shard.first_row : std::ssize(set.rows);
  if (!all_train) comm.sum_before(std::span(&set.first_position, 1));
  return set;
}

}  // namespace bcdnet::solver
