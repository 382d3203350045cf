// Without a regulariser, residuals below the top level are exactly zero. Products with an operand
// that turns out to be all zeros are skipped, which changes no result.
#include "solver/proximal/activation_step.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/loops.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {
namespace {

template <class T>
void multiply_unless_zero(ConstView<T> a, const linalg::PackedOperand<T>& b, View<T> c) {
  linalg::is_zero(a) ? linalg::fill(c, 0) : b.multiply(a, c);
}

}  // namespace

template <class T>
ActivationStep<T>::ActivationStep(const Problem& problem, Ledger& ledger,
                                  const model::Network<T>& network, SampleState<T>& state,
                                  int level, Block block)
    : problem_(&problem),
      network_(&network),
      state_(&state),
      level_(level),
      block_(block),

      sums_(kPenalties + problem.architecture.layers()) {
  const Stopwatch solving(ledger.solve_seconds);
  const auto add_reader = [&](int layer) {
    readers_.push_back({layer, static_cast<T>(penalty_weight(problem, layer)),
                        network.activation(layer).slope, layer == level});
  };
  add_reader(level);
  for (const Skip& skip : problem.architecture.skips) {
    if (skip.from == level && skip.to > level + 1) add_reader(skip.to - 1);
  }
  const auto is_zero = [&](const Reader& reader) -> bool { return state.known_zero[reader.layer]; };
  at_rest_ = state.known_zero[level - 1] && std::ranges::all_of(readers_, is_zero);
  if (at_rest_) return;
  gradient_.reshape(problem.tiling.tile_rows, problem.architecture.widths[level]);
  move_.reshape(gradient_.rows(), gradient_.cols());
  pushed_.reshape(gradient_.rows(), problem.architecture.widths[level + 1]);
  prepare_jacobian();
  prepare_hessian(ledger);
}

template <class T>
void ActivationStep<T>::prepare_jacobian() {
  const View<const T> weights = network_->weights(level_);
  const T slope = readers_.front().slope;
  jacobian_.reshape(weights.rows, weights.cols);
  linalg::add_scaled(slope, weights, jacobian_.view());
  if (std::ranges::count(problem_->architecture.skips, Skip{level_, level_ + 1}) > 0) {
    for (Index j = 0; j < weights.rows; ++j) jacobian_[j][j] += slope;
  }
  pull_back_.pack(jacobian_.view(), problem_->rounding());
  push_forward_.pack(linalg::transposed(jacobian_.view()), problem_->rounding());
}

/// H = Σ_readers γ JᵀJ + (γ_own + α) I.
template <class T>
void ActivationStep<T>::prepare_hessian(Ledger& ledger) {
  Matrix<T> gram(jacobian_.cols(), jacobian_.cols());
  linalg::add_gram(jacobian_.view(), gram.view());
  Hessian<T> hessian{gram.view(), penalty_weight(*problem_, level_ - 1) + block_.alpha,
                     readers_.front().gamma};
  for (const Reader& reader : readers_) {
    if (!reader.by_weights) hessian.shift += reader.gamma * reader.slope * reader.slope;
  }
  if (problem_->recipe.proximal.activation_solve == ActivationSolve::exact) {
    hessian.assemble(hessian_);
    linalg::mirror_upper(hessian_.view());
  } else {
    factor_hessian(hessian, hessian_, ledger);
    linalg::invert_cholesky(hessian_.view());
    packed_inverse_.pack(hessian_.view(), problem_->rounding());
  }
}

template <class T>
void ActivationStep<T>::update(const Samples<T>& samples) {
  const View<T> own = samples.scratch[level_];
  if (at_rest_) return linalg::fill(own, 0);
  const Index end = samples.offset + std::ssize(samples.rows);
  const View<T> gradient = gradient_.view().row_range(samples.offset, end);
  const View<T> move = move_.view().row_range(samples.offset, end);

  network_->affine(level_ - 1, samples.a, own);
  set_gradient(samples, own, gradient);
  set_move(samples.a[level_], gradient, move);
  relax(samples, gradient, move);
  minimise_u(samples, own);
  SampleState<T>::subtract_variables(level_ - 1, samples, own);
  if (!linalg::is_zero(move)) ++sums_.mine()[kMoved];
  if (!linalg::is_zero(own)) ++sums_.mine()[kResidualLeft];
}

/// g = Σ_readers γ r J - γ_own r_own.
template <class T>
void ActivationStep<T>::set_gradient(const Samples<T>& samples, View<const T> own_affine,
                                     View<T> gradient) const {
  multiply_unless_zero<T>(state_->residual(level_, samples), pull_back_, gradient);
  const T gamma = readers_.front().gamma;
  const auto own_gamma = static_cast<T>(penalty_weight(*problem_, level_ - 1));
  linalg::for_each_row(gradient, [=, a = samples.a[level_], u = samples.u[level_]](Index i) {
#pragma omp simd
    for (Index j = 0; j < gradient.cols; ++j) {
      gradient[i][j] = gamma * gradient[i][j] - own_gamma * (own_affine[i][j] - a[i][j] + u[i][j]);
    }
  });
  for (const Reader& reader : readers_) {
    if (!reader.by_weights)
      linalg::add_scaled(reader.gamma * reader.slope, state_->residual(reader.layer, samples),
                         gradient);
  }
}

/// d = a* - a, where a* = P_S(a - g H⁻¹) as published, or the minimiser over S.
template <class T>
void ActivationStep<T>::set_move(View<const T> a, View<const T> gradient, View<T> move) const {
  const model::ClampedAffine<T> set = network_->activation(level_ - 1);
  if (problem_->recipe.proximal.activation_solve == ActivationSolve::exact) {
    constexpr int kMostSweeps = 500;
    linalg::copy(a, move);
    descend_coordinates(hessian_.view(), gradient, set, kMostSweeps, move);
    linalg::add_scaled(-1, a, move);
    return;
  }
  multiply_unless_zero<T>(gradient, packed_inverse_, move);
  linalg::for_each_row(move, [=](Index i) {
#pragma omp simd
    for (Index j = 0; j < move.cols; ++j) move[i][j] = set.project(a[i][j] - move[i][j]) - a[i][j];
  });
}

/// a ← a + β d, with the slope and the curvature of the objective along d for the test of β.
template <class T>
void ActivationStep<T>::relax(const Samples<T>& samples, View<const T> gradient,
                              View<const T> move) {
  const std::span<double> sums = sums_.mine();
  const auto beta = static_cast<T>(block_.beta);
  const double squared_move = weighted_dot(samples.weights, move, move);
  sums[kSlope] += weighted_dot(samples.weights, gradient, move);
  sums[kCurvature] += penalty_weight(*problem_, level_ - 1) * squared_move;
  sums[kSquaredStep] += beta * beta * squared_move;
  linalg::add_scaled(beta, move, samples.a[level_]);

  const View<T> pushed = pushed_.view().row_range(samples.offset, samples.offset + move.rows);
  multiply_unless_zero<T>(move, push_forward_, pushed);
  for (const Reader& reader : readers_) {
    const View<T> r = samples.scratch[reader.layer + 1];
    const View<const T> change = reader.by_weights ? pushed : move;
    const T scale = reader.by_weights ? 1 : reader.slope;
    sums[kCurvature] +=
        reader.gamma * scale * scale * weighted_dot(samples.weights, change, change);
    linalg::add_scaled(beta * scale, change, r);
    sums[kPenalties + reader.layer] += weighted_dot(samples.weights, r, r);
  }
}

/// u ← a - (slope z + offset). This zeroes the layer's residual just before its weights are
/// fitted, which is why the published method's hidden layers do not learn.
template <class T>
void ActivationStep<T>::minimise_u(const Samples<T>& samples, View<const T> own_affine) {
  double squared_step = 0;
  linalg::vectorised(0, own_affine.rows,
                     [&, a = samples.a[level_], u = samples.u[level_]](Index i) {
                       T sum = 0;
#pragma omp simd reduction(+ : sum)
                       for (Index j = 0; j < a.cols; ++j) {
                         const T minimiser = a[i][j] - own_affine[i][j];
                         sum += (minimiser - u[i][j]) * (minimiser - u[i][j]);
                         u[i][j] = minimiser;
                       }
                       squared_step += samples.weights[i] * sum;
                     });
  sums_.mine()[kSquaredStep] += squared_step;
}

template <class T>
BlockOutcome ActivationStep<T>::finish(std::span<double> penalties) {
  const std::vector<double> sums = sums_.take();
  for (const Reader& reader : readers_) {
    penalties[reader.layer] = sums[kPenalties + reader.layer];
    if (sums[kMoved] > 0) state_->known_zero[reader.layer] = false;
  }
  state_->known_zero[level_ - 1] = sums[kResidualLeft] == 0;
  return {quadratic_gap(sums[kSlope], sums[kCurvature], block_.beta), sums[kSquaredStep]};
}

template class ActivationStep<float>;
template class ActivationStep<double>;

}  // namespace bcdnet::solver
