#pragma once

#include "model/scoring/runs.hpp"
#include "solver/search/selection.hpp"

namespace bcdnet::solver {

/// The held-out runs by which a search under --advance chooses.
struct TuningRuns {
  std::vector<model::Run> runs;  // this rank's share
  std::vector<model::InputRange> ranges;

  /// Collective. What stands in for a network's held-out outputs: model::log_losses.
  std::vector<double> scores_of(const comm::Communicator& comm, model::Model model,
                                const model::Transforms& transforms) const;
};

/// Judges such scores, which every rank has. The loss is their geometric mean.
class RollOutJudge final : public Judge {
 public:
  using Judge::Judge;

  double loss(const FoldOutputs& outputs, int unseen) const override;
  bool leads(const FoldOutputs& one, const FoldOutputs& other, double standard_errors,
             int unseen) const override;
};

}  // namespace bcdnet::solver
