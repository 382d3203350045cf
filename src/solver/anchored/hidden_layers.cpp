#include "solver/anchored/hidden_layers.hpp"

#include <cmath>
#include <numeric>

#include "linalg/loops.hpp"
#include "solver/setup/settings.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {
namespace {

/// Shifts as small as this are the rounding error of an exact fit, or of a head that has found
/// nothing to fit. A normalised step would blow them up to the full radius.
template <class T>
constexpr double kRoundingOfShifts = std::is_same_v<T, float> ? 1e-9 : 1e-13;

}  // namespace

template <class T>
HiddenLayers<T>::HiddenLayers(const Problem& problem, Ledger& ledger, model::Network<T>& network)
    : problem_(&problem),
      ledger_(&ledger),
      network_(&network),
      count_(network.output_layer()),
      shares_(problem.comm, problem.options.execution.solve, network.layout(), 0, count_),
      direction_(1, network.layout().offset(count_)),
      velocity_(1, direction_.cols()),
      squared_moves_(count_) {
  Index largest = 0;
  for (int l = 0; l < count_; ++l) {
    const Index inputs = network.layout().inputs(l);
    const Index weighed_rows = is_two_sided(l) ? network.layout().outputs(l) : 0;
    input_metrics_.emplace_back(inputs, problem.rounding());
    shift_metrics_.emplace_back(weighed_rows, problem.rounding());
    input_means_.emplace_back(inputs);
    largest = std::max(largest, weighed_rows * (inputs + 1));
  }
  weighed_.reshape(1, largest);
}

/// A sparse penalty is minimised row by row, so its layer's metric must not couple the rows.
template <class T>
bool HiddenLayers<T>::is_two_sided(int layer) const {
  return problem_->options.anchored.shift_damping > 0.0 &&
         !regulariser_of(problem_->options, layer).is_sparse();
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
  const double damping = kept_share * *problem_->options.anchored.damping;
  input_metrics_[layer].blend(
      {inputs.covariance(), damping * mean_eigenvalue(inputs.covariance(), inputs.mean())}, memory);
  std::ranges::copy(inputs.mean(), input_means_[layer].begin());
}

/// S is scaled to a mean eigenvalue of 1, since the radius sets the length of the step.
template <class T>
void HiddenLayers<T>::adopt_shifts(int layer, const Moments<T>& shifts, double memory) {
  if (!is_two_sided(layer)) return;
  double mean_square = 0;
  for (Index i = 0; i < shifts.inputs(); ++i) {
    mean_square += (shifts.covariance()[i][i] + std::pow(shifts.mean()[i], 2)) /
                   static_cast<double>(shifts.inputs());
  }
  const double scale = mean_square > std::pow(kRoundingOfShifts<T>, 2) ? 1 / mean_square : 0;
  shift_metrics_[layer].blend(
      {shifts.covariance(), *problem_->options.anchored.shift_damping, scale, shifts.mean()},
      memory);
}

template <class T>
void HiddenLayers<T>::aim(T* cross_terms, std::span<const double> unit_sums, double weight) {
  if (count_ == 0) return;
  auto next = unit_sums.begin();
  for (int l = 1; l < count_; ++l) {
    for (T& mean : input_means_[l]) mean = static_cast<T>(*next++ / weight);
  }
  for (int l = 0; l < count_; ++l) {
    const Stopwatch solving(ledger_->solve_seconds);
    squared_moves_[l] =
        shares_.rows(l).size() > 0 ? aim_layer(l, weigh_by_shifts(l, cross_terms, weight)) : 0;
  }
  shares_.sum(squared_moves_);
}

/// Turns Σ δᵀ [a | 1] into [cov(δ, a) - 2 l2 W | mean δ].
template <class T>
void HiddenLayers<T>::centre(int layer, View<T> cross, View<const T> weights, double weight) const {
  const Index inputs = cross.cols - 1;
  const T* mean = input_means_[layer].data();
  const double l2 = regulariser_of(problem_->options, layer).l2;
  linalg::for_each_row(cross, [=, per_weight = static_cast<T>(1 / weight)](Index i) {
    T* row = cross[i];
    const T mean_shift = row[inputs] *= per_weight;
#pragma omp simd
    for (Index j = 0; j < inputs; ++j) row[j] = row[j] * per_weight - mean_shift * mean[j];
    if (l2 > 0) linalg::add_scaled(static_cast<T>(-2 * l2), weights[i], row, inputs);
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
  linalg::multiply(shift_metrics_[layer].inverse(*ledger_).row_range(rows.begin, rows.end), cross,
                   weighed, linalg::Write::overwrite, problem_->rounding());
  return weighed;
}

/// ΔW = cross G⁻¹, and Δb restores the mean. Returns the squared move of the pre-activations.
template <class T>
double HiddenLayers<T>::aim_layer(int layer, View<const T> cross) {
  const Index inputs = cross.cols - 1;
  const View<T> weights = my_rows(network_->parameters().data(), layer);
  const View<T> direction = my_rows(direction_[0], layer);
  const T* mean = input_means_[layer].data();
  const model::Regulariser r = regulariser_of(problem_->options, layer);
  input_metrics_[layer].apply_inverse(cross.left(inputs), direction.left(inputs), *ledger_);

  // A sparse regulariser moves each live weight too, and the radius must bound that as well.
  const double per_live_weight = std::pow(r.l1 + r.lq, 2) / input_metrics_[layer].shift();
  std::vector<double> by_row(cross.rows);
  linalg::for_each_row(cross, [=, squares = by_row.data()](Index i) {
    const T mean_shift = cross[i][inputs];
    direction[i][inputs] = mean_shift - linalg::dot(direction[i], mean, inputs);
    squares[i] = linalg::dot(direction[i], cross[i], inputs) + mean_shift * mean_shift;
    if (r.is_sparse()) {
      squares[i] += per_live_weight *
                    static_cast<double>(inputs - std::count(weights[i], weights[i] + inputs, 0));
    }
  });
  return std::accumulate(by_row.begin(), by_row.end(), 0.0);
}

template <class T>
void HiddenLayers<T>::advance(double pace) {
  for (int l = 0; l < count_; ++l) {
    if (shares_.rows(l).size() > 0) advance_layer(l, pace);
  }
  shares_.publish(network_->parameters().data());
  network_->repack(0, count_);
}

template <class T>
void HiddenLayers<T>::advance_layer(int layer, double pace) {
  const Stopwatch solving(ledger_->solve_seconds);
  const AnchoredOptions& options = problem_->options.anchored;
  // The moves of many layers add up at the output.
  const double radius = pace * *options.radius * std::min(1.0, std::sqrt(2.0 / count_)) *
                        linear_range(problem_->architecture.activations[layer]);
  const double rms_move = std::sqrt(std::max(squared_moves_[layer], 0.0) /
                                    static_cast<double>(network_->layout().outputs(layer)));
  const auto length =
      static_cast<T>(rms_move > kRoundingOfShifts<T> ? radius / (rms_move + 1e-12) : 0);
  const auto momentum = static_cast<T>(*options.momentum);
  const auto keep = static_cast<T>(1 - pace * *options.weight_decay);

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
    update(inputs, 1);
  });
  const model::Regulariser r = regulariser_of(problem_->options, layer).sparse_part();
  // Momentum multiplies a steady step by 1 / (1 - momentum); the penalty must keep up with it.
  if (r.is_sparse()) sparsify(layer, r.times(length / (1 - momentum)));
}

/// W ← argmin ½ ‖W - V‖²_M + r(W), where V is the layer after its step; the mean output stays.
template <class T>
void HiddenLayers<T>::sparsify(int layer, const model::Regulariser& r) {
  const View<T> parameters = my_rows(network_->parameters().data(), layer);
  const Index inputs = parameters.cols - 1;
  const T* mean = input_means_[layer].data();
  const auto add_mean_output = [&](T sign) {
    for (Index i = 0; i < parameters.rows; ++i)
      parameters[i][inputs] += sign * linalg::dot(parameters[i], mean, inputs);
  };
  const std::vector<T> zeros(inputs);
  // Damping keeps M well conditioned, and with blocks the next step soon corrects what is left.
  const int most_sweeps = block_count(problem_->options, problem_->set.total) > 1 ? 3 : 30;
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
  problem_->comm.broadcast(std::as_writable_bytes(std::span(squared_moves_)));
  visitor.matrix("direction", direction_.view());
  visitor.matrix("velocity", velocity_.view());
  visitor.values("squared_moves", squared_moves_);
  for (int l = 0; l < count_; ++l) {
    const std::string name = "metric." + std::to_string(l);
    input_metrics_[l].visit_state(visitor, name);
    visitor.values(name + ".mean", input_means_[l]);
    if (is_two_sided(l)) shift_metrics_[l].visit_state(visitor, "shift_" + name);
  }
}

template class HiddenLayers<float>;
template class HiddenLayers<double>;

}  // namespace bcdnet::solver
