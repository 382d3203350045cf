#include "solver/anchored/hidden_layers.hpp"

#include <cmath>

#include "linalg/eigen.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {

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
HiddenLayers<T>::HiddenLayers(const Problem& problem, Ledger& ledger, const Owners& owners,
                              model::Network<T>& network)
    : problem_(&problem),
      ledger_(&ledger),
      owners_(&owners),
      network_(&network),
      count_(network.output_layer()),
      metrics_(problem, ledger, owners, team_),
      direction_(owners, count_, network.layout().offset(count_)),
      velocity_(direction_),
      squared_moves_(count_),
      decays_biases_(problem.recipe.anchored.decays_biases) {
  Index largest = 0;
  for (int l = 0; l < count_; ++l) {
    if (problem.recipe.is_two_sided(l))
      largest = std::max(largest, owners.rows(l).size() * (network.layout().inputs(l) + 1));
  }
  weighed_.reshape(1, largest);
}

template <class T>
View<T> HiddenLayers<T>::my_rows(T* flat, int layer) const {
  const comm::Range rows = owners_->rows(layer);
  return network_->layout().layer(flat, layer).row_range(rows.begin, rows.end);
}

template <class T>
void HiddenLayers<T>::aim(Matrix<T>& cross_terms, std::span<const std::vector<T>> means,
                          double weight) {
  const Stopwatch solving(ledger_->solve_seconds);
  for (int l = 0; l < count_; ++l) {
    if (owners_->rows(l).size() == 0) continue;
    if (l > 0 && !problem_->recipe.anchored.metric.weighs_samples)
      std::ranges::copy(means[l], metrics_.of_inputs(l).mean().begin());
    centre(l, my_rows(cross_terms[0], l), weight);
    squared_moves_[l] = aim_layer(l, weigh_by_shifts(l, cross_terms));
    if (team_.shares(l)) squared_moves_[l] = team_.sum(squared_moves_[l]);
  }
}

/// Turns Σ δᵀ [a | 1] into [cov(δ, a) - 2 l2 W | mean δ].
template <class T>
void HiddenLayers<T>::centre(int layer, View<T> cross, double weight) {
  const View<const T> weights = my_rows(network_->parameters().data(), layer);
  const Index inputs = cross.cols - 1;
  const auto mean_a = linalg::mapped(metrics_.of_inputs(layer).mean());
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
View<const T> HiddenLayers<T>::weigh_by_shifts(int layer, Matrix<T>& cross_terms) {
  if (!problem_->recipe.is_two_sided(layer)) return my_rows(cross_terms[0], layer);
  if (team_.shares(layer)) team_.complete_rows(cross_terms);
  const View<T> cross = network_->layout().layer(cross_terms[0], layer);
  const comm::Range rows = owners_->rows(layer);
  const View<T> weighed{weighed_[0], rows.size(), cross.cols, cross.cols};
  metrics_.of_shifts(layer).solve_on_left(cross, rows, weighed);
  return weighed;
}

/// From C = S⁻¹ [cov(δ, a) | mean δ], finds the direction [ΔW | Δb]. Returns the squared move of
/// the pre-activations.
template <class T>
double HiddenLayers<T>::aim_layer(int layer, View<const T> cross) {
  const Index inputs = cross.cols - 1;
  const View<T> direction = direction_.rows(layer);
  const auto mean_a = linalg::mapped(metrics_.of_inputs(layer).mean());
  // ΔW = C G⁻¹
  metrics_.of_inputs(layer).solve_on_right(cross.left(inputs), direction.left(inputs));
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
  return move + std::pow(r.l1 + r.lq, 2) / metrics_.of_inputs(layer).shift() *
                    static_cast<double>((w.array() != 0).count());
}

template <class T>
void HiddenLayers<T>::advance(double pace) {
  metrics_.factor();  // a resumed run on the whole set has its direction, but no factors
  for (int l = 0; l < count_; ++l) {
    if (owners_->rows(l).size() > 0) advance_layer(l, pace);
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
  linalg::for_each_row(parameters, [=, direction = direction_.rows(layer),
                                    velocity = velocity_.rows(layer)](Index i) {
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
                                mean_a = linalg::mapped(metrics_.of_inputs(layer).mean())](T sign) {
    linalg::mapped(parameters).col(inputs) +=
        sign * linalg::mapped(parameters.left(inputs)).lazyProduct(mean_a.transpose());
  };
  const std::vector<T> zeros(inputs);
  // Damping keeps M well conditioned, and with blocks the next step soon corrects what is left.
  const int most_sweeps = problem_->recipe.anchored.blocks > 1 ? 3 : 30;
  add_mean_output(1);
  descend_coordinates<T>(metrics_.of_inputs(layer).matrix(),
                         {zeros.data(), parameters.rows, inputs, 0}, r, most_sweeps,
                         parameters.left(inputs));
  add_mean_output(-1);
}

template <class T>
void HiddenLayers<T>::visit_state(StateVisitor& visitor) {
  for (int l = 0; l < count_; ++l) {
    const comm::Range rows = owners_->rows(l);
    if (!owners_->speaks_for_rows() || rows.begin > 0 || rows.size() == 0) squared_moves_[l] = 0;
  }
  problem_->comm.allreduce(std::span(squared_moves_));
  direction_.visit_state(visitor, "direction");
  velocity_.visit_state(visitor, "velocity");
  visitor.values("squared_moves", squared_moves_);
  // A run that began without this decay ends without it.
  std::uint8_t decays_biases = visitor.has_version(3) && decays_biases_ ? 1 : 0;
  if (visitor.has_version(3)) visitor.value("decays_biases", decays_biases);
  decays_biases_ = decays_biases != 0;
  metrics_.visit_state(visitor);
}

template double step_length<float>(const Problem&, int, double, double);
template double step_length<double>(const Problem&, int, double, double);
template class HiddenLayers<float>;
template class HiddenLayers<double>;

}  // namespace bcdnet::solver
