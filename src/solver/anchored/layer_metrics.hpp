#pragma once

#include <vector>

#include "solver/anchored/metric.hpp"
#include "solver/anchored/team.hpp"
#include "solver/statistics/moments.hpp"

namespace bcdnet::solver {

/// Shifts as small as this are the rounding error of an exact fit, or of a head that has found
/// nothing to fit. A normalised step would blow them up to the full radius.
template <class T>
constexpr double kRoundingOfShifts = std::is_same_v<T, float> ? 1e-9 : 1e-13;

/// The metrics G and S of every hidden layer, and their way from the sums to the layer's owners.
template <class T>
class LayerMetrics {
 public:
  LayerMetrics(const Problem& problem, Ledger& ledger, const Owners& owners, const Team& team);

  /// On all ranks, though only the keeper reads the moments. `memory` is the weight that earlier
  /// measurements keep.
  void adopt_inputs(int layer, const Moments<T>& inputs, double memory);
  void adopt_shifts(int layer, const Moments<T>& shifts, double memory);

  /// On all ranks. The keepers factor those that have changed, and give them to their teams.
  void factor();

  Metric<T>& of_inputs(int layer) { return inputs_[layer]; }
  Metric<T>& of_shifts(int layer) { return shifts_[layer]; }
  void visit_state(StateVisitor& visitor);

 private:
  struct Changed {
    Metric<T>* metric;
    bool is_shared;
  };

  void factor_own(std::vector<Changed> changed);

  const Problem* problem_;
  Ledger* ledger_;
  const Team* team_;
  std::vector<Metric<T>> inputs_, shifts_;
};

}  // namespace bcdnet::solver
