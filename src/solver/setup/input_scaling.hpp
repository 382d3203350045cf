#pragma once

#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/encoding/column_code.hpp"
#include "model/model.hpp"
#include "model/scoring/scorer.hpp"
#include "solver/recipe.hpp"
#include "solver/setup/training_set.hpp"

namespace bcdnet::solver {

/// Of the training rows, by their weights.
struct SparseColumn {
  double share = 0;  // that hold a non-zero
  double unit = 1;   // the root mean square of those
  double mean = 0;
};

/// The network sees (x - mean) / scale, and fits standardised regression targets. The lists
/// are of the dense inputs; the sparse ones stay as they are.
struct Scaling {
  std::vector<double> mean;
  std::vector<double> scale;
  std::vector<double> scaled_mean;  // of what the network sees: zero unless it is left uncentred
  std::vector<bool> constant;       // features that never vary
  model::TargetUnits targets;
  std::vector<SparseColumn> sparse;  // by input, if any is sparse

  // Under Scale::robust:
  std::vector<data::ColumnCode> codes;   // by feature
  std::vector<data::Core> target_range;  // by target: a value outside is trained as the nearer end
  std::vector<std::string> warnings;

  Index ramps() const;
};

/// Throws InputError if the run's precision cannot scale such a column. Targets follow features.
void require_in_range(Index column, Index features, double mean, double deviation,
                      const Recipe& recipe);

/// Collective. Measures the training rows only. The features' scaling is that of `start`, if it is
/// not null.
Scaling measure_scaling(const comm::Communicator& comm, const TrainingSet& set,
                        const Recipe& recipe, const model::Model* start);

}  // namespace bcdnet::solver
