// The units of regression targets under a loss other than the squared one, or with missing cells.
#pragma once

#include <span>
#include <vector>

#include "model/model.hpp"
#include "model/scoring/scorer.hpp"
#include "solver/recipe.hpp"
#include "solver/setup/training_set.hpp"

namespace bcdnet::solver {

/// Whether `measure_target_units` takes the place of what the scaling of the inputs finds.
inline bool has_own_target_units(const data::Shard& shard, const Recipe& recipe) {
  return shard.has_missing_targets || model::has_own_score(recipe.objective.loss);
}

/// Collective. Zero outputs then stand for the loss's best constant.
model::TargetUnits measure_target_units(const comm::Communicator& comm, const TrainingSet& set,
                                        const Recipe& recipe);

/// Collective. Half of each target's interquartile range over these rows, which outliers leave
/// alone; where that is 0, its deviation.
std::vector<double> half_spreads(const comm::Communicator& comm, const data::Shard& shard,
                                 std::span<const Index> rows);

/// Collective. Each target's deviation over the whole data set. It is infinite for a target that is
/// constant, or that the survey found to be noise, so that its errors count for nothing.
std::vector<double> scoring_units(const comm::Communicator& comm, const data::Shard& shard);

/// The survey's targets that train as their origin. Under an exponential link that is no constant
/// of theirs, so there are none.
inline std::span<const Index> pinned_targets(const data::Shard& shard, Loss loss) {
  return model::has_exponential_link(loss) ? std::span<const Index>() : shard.survey.noise_targets;
}

/// Makes the model predict just that, in doubles if a float would miss a constant.
void pin_targets(const data::Shard& shard, const model::TargetUnits& targets, model::Model& model);

/// What a model's outputs are, in terms of the trained ones. Under an exponential link the
/// targets' unit is a shift.
model::TargetUnits output_units(Loss loss, model::TargetUnits targets);

}  // namespace bcdnet::solver
