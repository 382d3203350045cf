#pragma once

#include "bcdnet/summary.hpp"
#include "model/model.hpp"
#include "solver/problem.hpp"

namespace bcdnet::solver {

/// Collective. The model's score on these validation rows; NaN if its outputs are not finite. If
/// the recipe calibrates, the logits are first multiplied by the one factor that suits those rows
/// best. A network grows overconfident while its choices still improve, which would stop it too
/// soon. A quantile is first shifted, if those rows clearly show that it misses its level.
Score calibrate_and_validate(const Problem& problem, std::span<const Index> rows,
                             model::Model& model);

/// Collective. The model's score on some of this rank's rows.
Score score_on(const Problem& problem, const model::Model& model, std::span<const Index> all);

}  // namespace bcdnet::solver
