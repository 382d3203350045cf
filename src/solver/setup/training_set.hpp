#pragma once

#include <optional>
#include <vector>

#include "bcdnet/options.hpp"
#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "linalg/matrix.hpp"
#include "solver/setup/splits.hpp"

namespace bcdnet::solver {

/// Which of a shard's rows train and which validate, and what each weighs.
struct TrainingSet {
  const data::Shard* shard = nullptr;
  std::vector<Index> rows;  // ascending; rows of weight zero are left out
  std::vector<Index> validation_rows;
  Index first_position = 0;  // of rows[0] among the training rows of all ranks
  Index total = 0;
  Index validation_total = 0;
  std::vector<double> class_weights;  // one per class, or one in all for regression

  /// Sample weight times class weight, scaled to a mean of 1 over the training rows.
  double weight(Index row) const {
    return class_weights[shard->class_of(row)] * shard->weight(row);
  }
};

struct Fold {
  int index = 0;
  int count = 1;
  std::uint64_t seed = 0;  // of the whole ensemble
};

/// Collective. Holds out the fold, or else the share that the options name.
TrainingSet make_training_set(const comm::Communicator& comm, const data::Shard& shard,
                              const Options& options, const std::optional<Fold>& fold = {});

}  // namespace bcdnet::solver
