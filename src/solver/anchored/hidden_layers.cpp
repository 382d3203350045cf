#include "solver/anchored/hidden_layers.hpp"

#include <cmath>
#include <numeric>

#include "linalg/loops.hpp"
#include "solver/quadratic.hpp"
#include "solver/settings.hpp"

namespace bcdnet::solver {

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
  for (int l = 0; l < count_; ++l)
    metrics_.emplace_back(network.layout().inputs(l), problem.rounding());
}

template <class T>
View<T> HiddenLayers<T>::my_rows(T* flat, int layer) const {
  const comm::Range rows = shares_.rows(layer);
  return network_->layout().layer(flat, layer).row_range(rows.begin, rows.end);
}

template <class T>
void HiddenLayers<T>::adopt_metric(int layer, const Moments<T>& inputs) {
  // A subspace of the input holds the same variance in fewer eigenvalues; damp it as the whole.
  const double kept_share = static_cast<double>(inputs.inputs()) /
                            static_cast<double>(problem_->architecture.widths[layer]);
  metrics_[layer].adopt(inputs, kept_share * *problem_->options.anchored.damping);
}

template <class T>
void HiddenLayers<T>::aim(T* cross_terms, std::span<const double> unit_sums, double weight) {
  if (count_ == 0) return;
  auto next = unit_sums.begin();
  for (int l = 1; l < count_; ++l) {
    for (T& mean : metrics_[l].mean()) mean = static_cast<T>(*next++ / weight);
  }
  for (int l = 0; l < count_; ++l) {
    const View<T> cross = my_rows(cross_terms, l);
    squared_moves_[l] = cross.rows > 0 ? aim_layer(l, cross, weight) : 0;
  }
  shares_.sum(squared_moves_);
}

template <class T>
double HiddenLayers<T>::aim_layer(int layer, View<T> cross, double weight) {
  const Stopwatch solving(ledger_->solve_seconds);
  const Index inputs = cross.cols - 1;
  const View<T> weights = my_rows(network_->parameters().data(), layer);
  const View<T> direction = my_rows(direction_[0], layer);
  const T* mean = metrics_[layer].mean().data();
  const model::Regulariser r = regulariser_of(problem_->options, layer);

  linalg::for_each_row(cross, [=, per_weight = static_cast<T>(1 / weight)](Index i) {
    T* row = cross[i];
    const T mean_shift = row[inputs] *= per_weight;
#pragma omp simd
    for (Index j = 0; j < inputs; ++j) row[j] = row[j] * per_weight - mean_shift * mean[j];
    if (r.l2 > 0) linalg::add_scaled(static_cast<T>(-2 * r.l2), weights[i], row, inputs);
  });
  metrics_[layer].apply_inverse(cross.left(inputs), direction.left(inputs), *ledger_);

  // A sparse regulariser moves each live weight too, and the radius must bound that as well.
  const double per_live_weight = std::pow(r.l1 + r.lq, 2) / metrics_[layer].shift();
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
  const auto length = static_cast<T>(radius / (rms_move + 1e-12));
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
  const T* mean = metrics_[layer].mean().data();
  const auto add_mean_output = [&](T sign) {
    for (Index i = 0; i < parameters.rows; ++i)
      parameters[i][inputs] += sign * linalg::dot(parameters[i], mean, inputs);
  };
  const std::vector<T> zeros(inputs);
  // Damping keeps M well conditioned, and with blocks the next step soon corrects what is left.
  const int most_sweeps = block_count(problem_->options, problem_->set.total) > 1 ? 3 : 30;
  add_mean_output(1);
  descend_coordinates<T>(metrics_[layer].matrix(), {zeros.data(), parameters.rows, inputs, 0}, r,
                         most_sweeps, parameters.left(inputs));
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
  for (int l = 0; l < count_; ++l) metrics_[l].visit_state(visitor, "metric." + std::to_string(l));
}

template class HiddenLayers<float>;
template class HiddenLayers<double>;

}  // namespace bcdnet::solver
