#include "solver/proximal/weight_step.hpp"

#include <cmath>

#include "linalg/loops.hpp"
#include "solver/proximal/sample_state.hpp"
#include "solver/statistics/owners.hpp"
#include "solver/statistics/quadratic.hpp"

namespace bcdnet::solver {
namespace {

/// Some rows of one layer. With e = r / slope, the error of the pre-activations, and
/// c = γ slope² N, the objective is ½ c mean ‖e + ΔW a + Δb‖² + r(W + ΔW) and a constant.
template <class T>
class WeightStep {
 public:
  WeightStep(const Problem& problem, const Moments<T>& moments, int layer, double slope,
             comm::Range rows, View<T> parameters)
      : moments_(moments),
        parameters_(parameters.row_range(rows.begin, rows.end)),
        inputs_(moments.inputs()),
        regulariser_(problem.regulariser(layer)),
        c_(penalty_weight(problem, layer) * slope * slope * static_cast<double>(problem.set.total)),
        // By the size of the whole layer, so that it is the same whoever solves the rows.
        most_sweeps_(static_cast<int>(std::clamp(
            2e10 / std::pow(inputs_, 2) / static_cast<double>(parameters.rows), 20.0, 2000.0))),
        mean_(moments.mean().begin(), moments.mean().end()),
        error_(rows.size(), inputs_ + 1),
        change_(rows.size(), inputs_ + 1) {
    linalg::copy(moments.cross().row_range(rows.begin, rows.end), error_.view());
    for (Index i = 0; i < error_.rows(); ++i) {
      for (double& x : error_.view().row(i)) x /= slope;
    }
  }

  /// W* = argmin over W, with the old b, plus ½ α ‖ΔW‖².
  void minimise_weights(double alpha, Ledger& ledger) {
    Matrix<double> gradient(error_.rows(), inputs_);
    for (Index i = 0; i < gradient.rows(); ++i) {
      for (Index j = 0; j < inputs_; ++j)
        gradient[i][j] = c_ * (error_[i][j] + error_[i][inputs_] * mean_[j]);
    }
    const View<double> weights = change_.view().left(inputs_);
    linalg::copy(parameters_.left(inputs_), weights);
    WeightSolver<double>(ledger).minimise(
        Hessian<T>{moments_.covariance(), alpha, c_, moments_.mean()}, gradient.view(),
        regulariser_, most_sweeps_, weights);
    for (Index i = 0; i < weights.rows; ++i) {
      for (Index j = 0; j < inputs_; ++j) weights[i][j] -= parameters_[i][j];
    }
  }

  /// b* = argmin over b, with W* or, as printed, with the old W, plus ½ α ‖Δb‖².
  void minimise_bias(double alpha, BiasUpdate update) {
    for (Index i = 0; i < change_.rows(); ++i) {
      const double corrected =
          update == BiasUpdate::sequential ? linalg::dot(change_[i], mean_.data(), inputs_) : 0;
      change_[i][inputs_] = -c_ * (error_[i][inputs_] + corrected) / (c_ + alpha);
    }
  }

  /// (W, b) ← (W, b) + β (ΔW, Δb).
  BlockOutcome relax(double beta) {
    BlockOutcome outcome{.gap = smooth_gap(beta)};
    for (Index i = 0; i < change_.rows(); ++i) {
      for (Index j = 0; j <= inputs_; ++j) {
        const double old = parameters_[i][j];
        const double step = beta * change_[i][j];
        if (j < inputs_)
          outcome.gap += regulariser_.value(old + change_[i][j]) - regulariser_.value(old + step);
        outcome.squared_step += step * step;
        parameters_[i][j] = static_cast<T>(old + step);
      }
    }
    return outcome;
  }

 private:
  double smooth_gap(double beta) const {
    if (linalg::is_zero(change_.view())) return 0;
    Matrix<double> covariance;
    Hessian<T>{moments_.covariance()}.assemble(covariance);
    linalg::mirror_upper(covariance.view());
    Matrix<double> image(change_.rows(), inputs_);
    linalg::multiply(change_.view().left(inputs_), covariance.view(), image.view());
    double slope = 0;
    double curvature = 0;
    for (Index i = 0; i < change_.rows(); ++i) {
      const double mean_move = linalg::dot(change_[i], mean_.data(), inputs_) + change_[i][inputs_];
      slope += linalg::dot(change_[i], error_[i], inputs_) + mean_move * error_[i][inputs_];
      curvature += linalg::dot(change_[i], image[i], inputs_) + mean_move * mean_move;
    }
    return c_ * quadratic_gap(slope, curvature, beta);
  }

  const Moments<T>& moments_;
  View<T> parameters_;
  Index inputs_;
  model::Regulariser regulariser_;
  double c_;
  int most_sweeps_;
  std::vector<double> mean_;
  Matrix<double> error_;   // [cov(e, a) | mean e]
  Matrix<double> change_;  // [ΔW | Δb]
};

}  // namespace

template <class T>
BlockOutcome update_weights(const Problem& problem, Ledger& ledger, const Moments<T>& moments,
                            int layer, Block block, model::Network<T>& network) {
  const Owners owners =
      Owners::of_layer(problem.comm, problem.recipe.execution.solve, network.layout(), layer);
  BlockOutcome outcome;
  const comm::Range rows = owners.rows(layer);
  // With no error and no regulariser, the present weights are the minimiser.
  const bool moves = !problem.regulariser(layer).is_zero() ||
                     !linalg::is_zero(moments.cross().row_range(rows.begin, rows.end));
  if (rows.size() > 0 && moves) {
    const Stopwatch solving(ledger.solve_seconds);
    WeightStep<T> step(problem, moments, layer, network.activation(layer).slope, rows,
                       network.layer(layer));
    step.minimise_weights(block.alpha, ledger);
    step.minimise_bias(block.alpha, problem.recipe.proximal.bias_update);
    outcome = step.relax(block.beta);
  }
  owners.publish(network.flat(), layer, layer + 1);
  ledger.profiler.meet();
  network.repack(layer, layer + 1);
  return owners.speaks_for_rows() ? outcome : BlockOutcome{};
}

template BlockOutcome update_weights(const Problem&, Ledger&, const Moments<float>&, int, Block,
                                     model::Network<float>&);
template BlockOutcome update_weights(const Problem&, Ledger&, const Moments<double>&, int, Block,
                                     model::Network<double>&);

}  // namespace bcdnet::solver
