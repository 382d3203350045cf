#include "solver/anchored/layer_metrics.hpp"

#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/eigen.hpp"

namespace bcdnet::solver {

template <class T>
LayerMetrics<T>::LayerMetrics(const Problem& problem, Ledger& ledger, const Owners& owners,
                              const Team& team)
    : problem_(&problem), ledger_(&ledger), team_(&team) {
  const Recipe& recipe = problem.recipe;
  const model::Layout& layout = owners.layout();
  for (int l = 0; l + 1 < layout.layers(); ++l) {
    const Index rows = owners.rows(l).size();
    const Index steps = recipe.anchored.metric.every;
    const Index rank = recipe.metric_rank(l);
    inputs_.push_back(
        {problem,
         {.size = layout.inputs(l),
          .rank = rank,
          .keeper = owners.keeper_of_inputs(l),
          .solves = rows * (l == 0 ? std::max<Index>(recipe.anchored.pace.steps, 1) : steps),
          .needs_matrix = problem.regulariser(l).is_sparse()}});
    shifts_.push_back({problem,
                       {.size = recipe.is_two_sided(l) ? layout.outputs(l) : 0,
                        .rank = rank,
                        .keeper = owners.keeper_of_shifts(l),
                        .solves = rows > 0 ? (layout.inputs(l) + 1) * steps : 0}});
  }
}

template <class T>
void LayerMetrics<T>::adopt_inputs(int layer, const Moments<T>& inputs, double memory) {
  Metric<T>& metric = inputs_[layer];
  metric.outdate();
  // Every rank has the moments of the first layer's inputs.
  if (layer == 0 || metric.is_kept_here()) std::ranges::copy(inputs.mean(), metric.mean().begin());
  if (!metric.is_kept_here()) return;
  // A subspace of the input holds the same variance in fewer eigenvalues; damp it as the whole.
  const double kept_share = std::min(static_cast<double>(inputs.inputs()) /
                                         static_cast<double>(problem_->architecture.widths[layer]),
                                     1.0);
  const double damping = kept_share * problem_->recipe.anchored.metric.damping;
  metric.blend({inputs.covariance(), damping * mean_eigenvalue(inputs.covariance(), inputs.mean())},
               memory);
}

/// S is scaled to a mean eigenvalue of 1, since the radius sets the length of the step.
template <class T>
void LayerMetrics<T>::adopt_shifts(int layer, const Moments<T>& shifts, double memory) {
  Metric<T>& metric = shifts_[layer];
  metric.outdate();
  if (!metric.is_kept_here()) return;
  const double mean_square =
      (linalg::mapped(shifts.covariance()).diagonal().template cast<double>().sum() +
       linalg::mapped(shifts.mean()).template cast<double>().squaredNorm()) /
      static_cast<double>(shifts.inputs());
  const double scale = mean_square > std::pow(kRoundingOfShifts<T>, 2) ? 1 / mean_square : 0;
  metric.blend(
      {shifts.covariance(), problem_->recipe.anchored.metric.shift_damping, scale, shifts.mean()},
      memory);
}

template <class T>
void LayerMetrics<T>::factor() {
  const Stopwatch solving(ledger_->solve_seconds);
  std::vector<Changed> changed;
  for (int l = 0; l < std::ssize(inputs_); ++l) {
    for (Metric<T>* metric : {&inputs_[l], &shifts_[l]}) {
      if (metric->take_outdated()) changed.push_back({metric, team_->shares(l)});
    }
  }
  factor_own(changed);
  std::vector<comm::Request> requests;
  for (const auto& [metric, is_shared] : changed) {
    if (!is_shared) continue;
    for (Matrix<T>* matrix : metric->shared())
      requests.push_back(team_->spread(*matrix, metric->keeper()));
  }
  for (comm::Request& request : requests) request.advance();
  for (comm::Request& request : requests) request.wait();
}

/// Each on a thread of its own, unless they are few and large.
template <class T>
void LayerMetrics<T>::factor_own(std::vector<Changed> changed) {
  std::erase_if(changed, [](const Changed& one) { return !one.metric->is_kept_here(); });
  const auto is_large = [](const Changed& one) {
    return one.metric->size() >= linalg::kWorthThreads;
  };
  if (2 * std::ssize(changed) <= linalg::available_threads() &&
      std::ranges::any_of(changed, is_large)) {
    for (const auto& [metric, is_shared] : changed) metric->factor(is_shared, *ledger_);
    return;
  }
  std::vector<Ledger> ledgers(changed.size());
  linalg::parallel_for(std::ssize(changed), 1, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) changed[i].metric->factor(changed[i].is_shared, ledgers[i]);
  });
  for (const Ledger& own : ledgers) ledger_->ridge_increases += own.ridge_increases;
}

template <class T>
void LayerMetrics<T>::visit_state(StateVisitor& visitor) {
  for (std::size_t l = 0; l < inputs_.size(); ++l) {
    const std::string name = "metric." + std::to_string(l);
    inputs_[l].visit_state(visitor, name, true);
    if (shifts_[l].size() > 0) shifts_[l].visit_state(visitor, "shift_" + name, false);
  }
}

template class LayerMetrics<float>;
template class LayerMetrics<double>;

}  // namespace bcdnet::solver
