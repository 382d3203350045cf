#include "solver/search/roll_out_judge.hpp"

#include <cmath>
#include <numeric>

#include "model/scoring/roll_outs.hpp"

namespace bcdnet::solver {

std::vector<double> TuningRuns::scores_of(const comm::Communicator& comm, model::Model model,
                                          const model::Transforms& transforms) const {
  model.transforms = transforms;
  model.ranges = ranges;
  return model::log_losses(comm, model, runs);
}

double RollOutJudge::loss(const FoldOutputs& outputs, int /*unseen*/) const {
  const std::span<const double> scores = outputs.front();
  return std::exp(std::reduce(scores.begin(), scores.end()) / static_cast<double>(scores.size()));
}

bool RollOutJudge::leads(const FoldOutputs& one, const FoldOutputs& other, double standard_errors,
                         int /*unseen*/) const {
  PairedTest test;
  for (std::size_t run = 0; run < one.front().size(); ++run)
    test.add(one.front()[run], other.front()[run]);
  return test.leads(standard_errors);
}

}  // namespace bcdnet::solver
