// Which candidates to average, and by how much, going by their errors on held-out samples.
#pragma once

#include <span>
#include <vector>

#include "comm/communicator.hpp"
#include "linalg/matrix.hpp"

namespace bcdnet::solver::simulation {

/// One candidate's errors on this rank's rows of one fold: row-major, in units of each target's
/// deviation, times the root of the sample's weight.
using FoldErrors = std::vector<float>;

/// For each target, a share for each candidate. They sum to 1.
using Shares = std::vector<std::vector<double>>;

class Blender {
 public:
  /// Collective. errors[c][f] is candidate c's on fold f. With `pooled`, all targets get the same
  /// shares.
  Blender(const comm::Communicator& comm, const std::vector<std::span<const FoldErrors>>& errors,
          Index targets, bool pooled);

  /// Chosen on all folds but `unseen_fold`.
  Shares shares(int unseen_fold = -1) const;
  /// Of one candidate alone, summed over the samples and the targets.
  double squared_error(Index candidate) const;

 private:
  /// Σ e_c e_d over the samples, for each pair of candidates.
  View<const double> products(Index fold, Index part) const;

  Index candidates_, folds_, targets_, parts_;
  std::vector<double> sums_;
};

}  // namespace bcdnet::solver::simulation
