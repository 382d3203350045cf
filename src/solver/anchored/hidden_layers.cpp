#include "solver/anchored/hidden_layers.hpp"

#include <cmath>
#include <numeric>

#include "linalg/cholesky.hpp"
#include "linalg/eigen.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {
namespace {

/// Shifts as small as this are the rounding error of an exact fit, or of a head that has found
/// nothing to fit. A normalised step would blow them up to the full radius.
template <class T>
constexpr double kRoundingOfShifts = std::is_same_v<T, float> ? 1e-9 : 1e-13;

}  // namespace

template <class T>
double step_length(const Problem& problem, int layer, double pace, double squared_move) {
  const model::Architecture& architecture = problem.architecture;
  // The moves of many layers add up at the output.
  const double radius = pace * problem.recipe.anchored.radius *
                        std::min(1.0, std::sqrt(2.0 / architecture.hidden_layers())) *
                        linear_range(architecture.activations[layer]);
  const double rms_move =
      std::sqrt(std::max(squared_move, 0.0) / static_cast<double>(architecture.widths[layer + 1]));
  return rms_move > kRoundingOfShifts<T> ? radius / (rms_move + 1e-12) : 0;
}

template <class T>
HiddenLayers<T>::HiddenLayers(const Problem& problem, Ledger& ledger, model::Network<T>& network)
    : problem_(&problem),
      ledger_(&ledger),
      network_(&network),
      count_(network.output_layer()),
      shares_(problem.comm, problem.recipe.execution.solve, network.layout(), 0, count_),
      direction_(1, network.layout().offset(count_)),
      velocity_(1, direction_.cols()),
      squared_moves_(count_),
      decays_biases_(problem.recipe.anchored.decays_biases) {
  Index largest = 0;
  for (int l = 0; l < count_; ++l) {
    const Index inputs = network.layout().inputs(l);
    const Index weighed_rows = is_two_sided(l) ? network.layout().outputs(l) : 0;
    const Index rank = problem.recipe.metric_rank(l);
    input_metrics_.emplace_back(inputs, rank, problem.rounding());
    shift_metrics_.emplace_back(weighed_rows, rank, problem.rounding());
    input_means_.emplace_back(inputs);
    largest = std::max(largest, weighed_rows * (inputs + 1));
  }
  weighed_.reshape(1, largest);
}

template <class T>
View<T> HiddenLayers<T>::my_rows(T* flat, int layer) const {
  const comm::Range rows = shares_.rows(layer);
  return network_->layout().layer(flat, layer).row_range(rows.begin, rows.end);
}

template <class T>
void HiddenLayers<T>::adopt_inputs(int layer, const Moments<T>& inputs, double memory) {
  // A subspace of the input holds the same variance in fewer eigenvalues; damp it as the whole.
  const double kept_share = std::min(static_cast<double>(inputs.inputs()) /
                                         static_cast<double>(problem_->architecture.widths[layer]),
                                     1.0);
  const double damping = kept_share * problem_->recipe.anchored.metric.damping;
  input_metrics_[layer].blend(
      {inputs.covariance(), damping * mean_eigenvalue(inputs.covariance(), inputs.mean())}, memory);
  std::ranges::copy(inputs.mean(), input_means_[layer].begin());
}

/// S is scaled to a mean eigenvalue of 1, since the radius sets the length of the step.
template <class T>
void HiddenLayers<T>::adopt_shifts(int layer, const Moments<T>& shifts, double memory) {
  if (!is_two_sided(layer)) return;
  const double mean_square =
      (linalg::mapped(shifts.covariance()).diagonal().template cast<double>().sum() +
       linalg::mapped(shifts.mean()).template cast<double>().squaredNorm()) /
      static_cast<double>(shifts.inputs());
  const double scale = mean_square > std::pow(kRoundingOfShifts<T>, 2) ? 1 / mean_square : 0;
  shift_metrics_[layer].blend(
      {shifts.covariance(), problem_->recipe.anchored.metric.shift_damping, scale, shifts.mean()},
      memory);
}

template <class T>
void HiddenLayers<T>::aim(T* cross_terms, std::span<const double> unit_sums, double weight) {
  if (count_ == 0) return;
  auto next = unit_sums.begin();
  for (int l = 1; l < count_ && !problem_->recipe.anchored.metric.weighs_samples; ++l) {
    for (T& mean : input_means_[l]) mean = static_cast<T>(*next++ / weight);
  }
  invert_metrics();
  for (int l = 0; l < count_; ++l) {
    const Stopwatch solving(ledger_->solve_seconds);
    squared_moves_[l] =
        shares_.rows(l).size() > 0 ? aim_layer(l, weigh_by_shifts(l, cross_terms, weight)) : 0;
  }
  shares_.sum(squared_moves_);
}

/// Those of this rank's layers that have changed, each on a thread of its own if they are small.
template <class T>
void HiddenLayers<T>::invert_metrics() {
  const Stopwatch solving(ledger_->solve_seconds);
  std::vector<Metric<T>*> stale;
  for (int l = 0; l < count_; ++l) {
    for (Metric<T>* metric : {&input_metrics_[l], &shift_metrics_[l]}) {
      if (shares_.rows(l).size() > 0 && metric->needs_inverse()) stale.push_back(metric);
    }
  }
  if (2 * std::ssize(stale) <= linalg::available_threads() &&
      std::ranges::any_of(stale,
                          [](auto* metric) { return metric->size() >= linalg::kWorthThreads; }))
    return;  // each is then inverted on all threads, when it is first used
  std::vector<Ledger> ledgers(stale.size());
  linalg::parallel_for(std::ssize(stale), 1, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) stale[i]->invert(ledgers[i]);
  });
  for (const Ledger& own : ledgers) ledger_->ridge_increases += own.ridge_increases;
}

/// Turns Σ δᵀ [a | 1] into [cov(δ, a) - 2 l2 W | mean δ].
template <class T>
void HiddenLayers<T>::centre(int layer, View<T> cross, View<const T> weights, double weight) const {
  const Index inputs = cross.cols - 1;
  const auto mean_a = linalg::mapped(std::span(input_means_[layer]));
  const auto l2 = static_cast<T>(problem_->regulariser(layer).l2);
  const auto per_weight = static_cast<T>(1 / weight);
  linalg::for_each_band(cross, [&](Index first, Index rows) {
    auto c = linalg::mapped(cross.row_range(first, first + rows).left(inputs));
    auto mean_shift = linalg::mapped(cross.row_range(first, first + rows)).col(inputs);
    mean_shift *= per_weight;
    c = per_weight * c - mean_shift.lazyProduct(mean_a);
    if (l2 > 0) c -= 2 * l2 * linalg::mapped(weights.row_range(first, first + rows).left(inputs));
  });
}

/// This rank's rows of S⁻¹ [cov(δ, a) | mean δ].
template <class T>
View<const T> HiddenLayers<T>::weigh_by_shifts(int layer, T* cross_terms, double weight) {
  if (!is_two_sided(layer)) {
    centre(layer, my_rows(cross_terms, layer), my_rows(network_->parameters().data(), layer),
           weight);
    return my_rows(cross_terms, layer);
  }
  const View<T> cross = network_->layout().layer(cross_terms, layer);
  centre(layer, cross, network_->layer(layer), weight);
  const comm::Range rows = shares_.rows(layer);
  const View<T> weighed{weighed_[0], rows.size(), cross.cols, cross.cols};
  shift_metrics_[layer].solve_on_left(cross, rows, weighed, *ledger_);
  return weighed;
}

/// From C = S⁻¹ [cov(δ, a) | mean δ], finds the direction [ΔW | Δb]. Returns the squared move of
/// the pre-activations.
template <class T>
double HiddenLayers<T>::aim_layer(int layer, View<const T> cross) {
  const Index inputs = cross.cols - 1;
  const View<T> direction = my_rows(direction_[0], layer);
  const auto mean_a = linalg::mapped(std::span(input_means_[layer]));
  // ΔW = C G⁻¹
  input_metrics_[layer].solve_on_right(cross.left(inputs), direction.left(inputs), *ledger_);
  Eigen::Vector<T, Eigen::Dynamic> squares(cross.rows);
  linalg::for_each_band(cross, [&](Index first, Index rows) {
    const auto c = linalg::mapped(cross.row_range(first, first + rows));
    auto d = linalg::mapped(direction.row_range(first, first + rows));
    // Δb = mean δ - ΔW mean a
    d.col(inputs) = c.col(inputs) - d.leftCols(inputs).lazyProduct(mean_a.transpose());
    // ‖ΔW‖²_G + ‖mean δ‖²
    squares.segment(first, rows) =
        d.leftCols(inputs).cwiseProduct(c.leftCols(inputs)).rowwise().sum() +
        c.col(inputs).cwiseAbs2();
  });
  const double move = squares.template cast<double>().sum();
  const model::Regulariser r = problem_->regulariser(layer);
  if (!r.is_sparse()) return move;
  // A sparse regulariser moves each live weight too, and the radius must bound that as well.
  const auto w = linalg::mapped(my_rows(network_->parameters().data(), layer).left(inputs));
  return move + std::pow(r.l1 + r.lq, 2) / input_metrics_[layer].shift() *
                    static_cast<double>((w.array() != 0).count());
}

template <class T>
void HiddenLayers<T>::advance(double pace) {
  for (int l = 0; l < count_; ++l) {
    if (shares_.rows(l).size() > 0) advance_layer(l, pace);
  }
}

template <class T>
void HiddenLayers<T>::advance_layer(int layer, double pace) {
  const Stopwatch solving(ledger_->solve_seconds);
  const AnchoredRecipe& anchored = problem_->recipe.anchored;
  const auto length = static_cast<T>(step_length<T>(*problem_, layer, pace, squared_moves_[layer]));
  const auto momentum = static_cast<T>(anchored.momentum);
  const auto keep = static_cast<T>(1 - pace * anchored.weight_decay);
  const T keep_bias = decays_biases_ ? keep : 1;

  const View<T> parameters = my_rows(network_->parameters().data(), layer);
  linalg::for_each_row(parameters, [=, direction = my_rows(direction_[0], layer),
                                    velocity = my_rows(velocity_[0], layer)](Index i) {
    T* w = parameters[i];
    T* v = velocity[i];
    const T* d = direction[i];
    const auto update = [=](Index j, T decay) {
      v[j] = momentum * v[j] + length * d[j];
      w[j] = decay * w[j] + (momentum * v[j] + length * d[j]);
    };
    const Index inputs = parameters.cols - 1;
#pragma omp simd
    for (Index j = 0; j < inputs; ++j) update(j, keep);
    update(inputs, keep_bias);
  });
  const model::Regulariser r = problem_->regulariser(layer).sparse_part();
  // Momentum multiplies a steady step by 1 / (1 - momentum); the penalty must keep up with it.
  if (r.is_sparse()) sparsify(layer, r.times(length / (1 - momentum)));
}

/// W ← argmin ½ ‖W - V‖²_M + r(W), where V is the layer after its step; the mean output stays.
template <class T>
void HiddenLayers<T>::sparsify(int layer, const model::Regulariser& r) {
  const View<T> parameters = my_rows(network_->parameters().data(), layer);
  const Index inputs = parameters.cols - 1;
  const auto add_mean_output = [&,
                                mean_a = linalg::mapped(std::span(input_means_[layer]))](T sign) {
    linalg::mapped(parameters).col(inputs) +=
        sign * linalg::mapped(parameters.left(inputs)).lazyProduct(mean_a.transpose());
  };
  const std::vector<T> zeros(inputs);
  // Damping keeps M well conditioned, and with blocks the next step soon corrects what is left.
  const int most_sweeps = problem_->recipe.anchored.blocks > 1 ? 3 : 30;
  add_mean_output(1);
  descend_coordinates<T>(input_metrics_[layer].matrix(), {zeros.data(), parameters.rows, inputs, 0},
                         r, most_sweeps, parameters.left(inputs));
  add_mean_output(-1);
}

template <class T>
void HiddenLayers<T>::drop_momentum() {
  linalg::fill(velocity_.view(), 0);
}

template <class T>
void HiddenLayers<T>::visit_state(StateVisitor& visitor) {
  shares_.publish(direction_[0]);
  shares_.publish(velocity_[0]);
  for (int l = 0; l < count_; ++l) {
    const comm::Range rows = shares_.rows(l);
    if (!shares_.speaks_for_rows() || rows.begin > 0 || rows.size() == 0) squared_moves_[l] = 0;
  }
  problem_->comm.allreduce(std::span(squared_moves_));
  visitor.matrix("direction", direction_.view());
  visitor.matrix("velocity", velocity_.view());
  visitor.values("squared_moves", squared_moves_);
  // A run that began without this decay ends without it.
  std::uint8_t decays_biases = visitor.has_version(3) && decays_biases_ ? 1 : 0;
  if (visitor.has_version(3)) visitor.value("decays_biases", decays_biases);
  decays_biases_ = decays_biases != 0;
  for (int l = 0; l < count_; ++l) {
    const std::string name = "metric." + std::to_string(l);
    input_metrics_[l].visit_state(visitor, name);
    visitor.values(name + ".mean", input_means_[l]);
    if (is_two_sided(l)) shift_metrics_[l].visit_state(visitor, "shift_" + name);
  }
}

template double step_length<float>(const Problem&, int, double, double);
template double step_length<double>(const Problem&, int, double, double);
template class HiddenLayers<float>;
template class HiddenLayers<double>;

}  // namespace bcdnet::solver
