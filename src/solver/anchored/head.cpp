#include "solver/anchored/head.hpp"

#include "linalg/eigen.hpp"

namespace bcdnet::solver {

template <class T>
Head<T>::Head(const Problem& problem, Ledger& ledger)
    : ridge_(problem.recipe.anchored.head.ridge),
      regulariser_(problem.recipe.objective.regularisers.back()),
      ledger_(&ledger),
      solver_(ledger) {}

template <class T>
void Head<T>::fit(const Moments<T>& gram, const Moments<T>& moments, double prox, double logit_step,
                  double share, View<T> layer) {
  const Stopwatch solving(ledger_->solve_seconds);
  const Index inputs = moments.inputs();
  gradient_.reshape(layer.rows, inputs);
  before_.reshape(layer.rows, inputs);
  auto w = linalg::mapped(layer.left(inputs));
  auto b = linalg::mapped(layer).col(inputs);
  auto before = linalg::mapped(before_.view());
  const auto cov_t_a = static_cast<T>(share) * linalg::mapped(moments.cross()).leftCols(inputs);
  const auto mean_t = static_cast<T>(share) * linalg::mapped(moments.cross()).col(inputs);
  const double tau = mean_eigenvalue<T>(gram.covariance(), gram.mean());

  // ΔW = (cov(t, a) - ridge τ W) (cov(a) + (prox + ridge) τ I)⁻¹
  before = w;
  linalg::mapped(gradient_.view()) = static_cast<T>(ridge_ * tau) * w - cov_t_a;
  const int most_sweeps = prox >= 1 ? 10 : 300;  // the proximal term bounds the condition number
  solver_.minimise(Hessian<T>{gram.covariance(), (prox + ridge_) * tau}, gradient_.view(),
                   regulariser_.times(share * logit_step), most_sweeps, layer.left(inputs));
  // Δb = mean t - ΔW mean a
  b += mean_t - (w - before).lazyProduct(linalg::mapped(moments.mean()).transpose());
}

template class Head<float>;
template class Head<double>;

}  // namespace bcdnet::solver
