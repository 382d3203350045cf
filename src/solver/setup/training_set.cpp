#include "solver/setup/training_set.hpp"

#include "bcdnet/errors.hpp"

namespace bcdnet::solver {
namespace {

std::vector<bool> held_out_by(const comm::Communicator& comm, const data::Shard& shard,
                              const Fold& fold) {
  std::vector<bool> held;
  for (const int own : folds_of_rows(comm, shard, fold.count, fold.seed))
    held.push_back(has_fixed_validation(shard) ? own != kNoFold : own == fold.index);
  return held;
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

TrainingSet make_training_set(const comm::Communicator& comm, const data::Shard& shard,
                              const Options& options, const std::optional<Fold>& fold) {
  TrainingSet set;
  set.shard = &shard;
  set.class_weights.assign(class_count(shard), 1);
  for (std::size_t c = 0; c < shard.schema.labels.size(); ++c) {
    const auto given = options.objective.class_weights.find(shard.schema.labels[c]);
    if (given != options.objective.class_weights.end()) set.class_weights[c] = given->second;
  }
  const std::vector<bool> held =
      fold ? held_out_by(comm, shard, *fold)
           : held_out_rows(comm, shard, *options.stopping.validation, options.seed);
  set.rows.reserve(shard.rows);
  for (Index row = 0; row < shard.rows; ++row) {
    if (held[row]) {
      set.validation_rows.push_back(row);
    } else if (set.weight(row) > 0) {
      set.rows.push_back(row);
    }
  }
  weigh_rows(comm, options.objective.balance_classes, set);
  if (set.total == 0) throw InputError("no training sample has a weight above zero");
  const bool all_train = set.total == shard.total_rows;
  set.first_position = all_train ? shard.first_row : std::ssize(set.rows);
  if (!all_train) comm.sum_before(std::span(&set.first_position, 1));
  return set;
}

}  // namespace bcdnet::solver
