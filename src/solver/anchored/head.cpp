#include "solver/anchored/head.hpp"

#include "linalg/loops.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {
namespace {

/// The factorisation is nearly all of the work, and sharing out rows would not divide it.
Solve undivided(Solve solve) { return solve == Solve::distributed ? Solve::root : solve; }

}  // namespace

template <class T>
Head<T>::Head(const Problem& problem, Ledger& ledger, model::Network<T>& network)
    : problem_(&problem),
      ledger_(&ledger),
      network_(&network),
      layer_(network.output_layer()),
      moments_(network.layout().inputs(layer_), network.layout().outputs(layer_),
               problem.tiling.tile_rows, problem.rounding()),
      shares_(problem.comm, undivided(problem.options.execution.solve), network.layout(), layer_,
              layer_ + 1),
      solver_(ledger),
      gradient_(network.layout().outputs(layer_), moments_.inputs()),
      before_(gradient_.rows(), gradient_.cols()) {}

template <class T>
void Head<T>::fit(double prox, double logit_step, double share) {
  if (shares_.rows(layer_).size() > 0) solve(prox, logit_step, share);
  shares_.publish(network_->parameters().data());
  network_->repack(layer_, layer_ + 1);
}

template <class T>
void Head<T>::solve(double prox, double logit_step, double share) {
  const Stopwatch solving(ledger_->solve_seconds);
  const Index inputs = moments_.inputs();
  const View<T> layer = network_->layer(layer_);
  const View<const T> cross = moments_.cross();
  const double tau = mean_eigenvalue<T>(moments_.covariance(), moments_.mean());
  const double ridge = tau * *problem_->options.anchored.head_ridge;

  linalg::copy(layer.left(inputs), before_.view());
  for (Index k = 0; k < layer.rows; ++k) {
    for (Index j = 0; j < inputs; ++j)
      gradient_[k][j] = static_cast<T>(ridge) * layer[k][j] - static_cast<T>(share) * cross[k][j];
  }
  const int most_sweeps = prox >= 1 ? 10 : 300;  // the proximal term bounds the condition number
  solver_.minimise(Hessian<T>{moments_.covariance(), tau * prox + ridge}, gradient_.view(),
                   regulariser_of(problem_->options, layer_).times(share * logit_step), most_sweeps,
                   layer.left(inputs));
  for (Index k = 0; k < layer.rows; ++k) {  // Δb = mean t - ΔW mean a
    linalg::add_scaled(T{-1}, layer[k], before_[k], inputs);
    layer[k][inputs] += static_cast<T>(share) * cross[k][inputs] +
                        linalg::dot(before_[k], moments_.mean().data(), inputs);
  }
}

template class Head<float>;
template class Head<double>;

}  // namespace bcdnet::solver
