#include "solver/anchored/metric.hpp"

#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/loops.hpp"

namespace bcdnet::solver {

template <class T>
Metric<T>::Metric(const Problem& problem, const Use& use)
    : problem_(&problem), use_(use), notes_(1, use.size + 1) {
  if (use.solves == 0) return;
  if (use.keeper == problem.comm.rank()) gram_.reshape(size(), size());
  if (use.needs_matrix) matrix_.reshape(size(), size());
  if (is_low_rank(size(), use.rank)) {
    low_rank_.emplace(size(), use.rank);
  } else {
    factor_.reshape(size(), size());
  }
}

template <class T>
void Metric<T>::blend(const Hessian<T>& fresh, double memory) {
  const auto share = static_cast<T>((1 - memory) * fresh.scale);
  linalg::for_each_row(
      gram_.view(), [=, gram = gram_.view(), kept = static_cast<T>(memory)](Index i) {
        T* g = gram[i];
        const T* more = fresh.gram[i];
#pragma omp simd
        for (Index j = i; j < gram.cols; ++j)
          g[j] = (kept == 0 ? 0 : kept * g[j]) + share * more[j];
        if (!fresh.mean.empty())
          linalg::add_scaled(share * fresh.mean[i], &fresh.mean[i], g + i, gram.cols - i);
      });
  shift_ = memory == 0 ? fresh.shift : memory * shift_ + (1 - memory) * fresh.shift;
}

template <class T>
void Metric<T>::outdate() {
  is_outdated_ = size() > 0;
  is_inverted_ = is_packed_ = false;
}

template <class T>
void Metric<T>::factor(bool shares, Ledger& ledger) {
  notes_[0][size()] = static_cast<T>(shift_);
  if (low_rank_) {
    linalg::mirror_upper(gram_.view());
    return low_rank_->invert(gram_.view(), shift_, ledger);
  }
  const Hessian<T> whole{gram_.view(), shift_};
  if (use_.needs_matrix) {
    whole.assemble(matrix_);
    linalg::mirror_upper(matrix_.view());
  }
  factor_hessian(whole, factor_, ledger);
  if (!shares && repays_inverse()) invert();
}

template <class T>
std::vector<Matrix<T>*> Metric<T>::shared() {
  if (use_.needs_matrix) return {&factor_, &notes_, &matrix_};
  if (problem_->recipe.anchored.metric.weighs_samples) return {&factor_, &notes_};
  return {&factor_};
}

template <class T>
void Metric<T>::invert() {
  if (!std::exchange(is_inverted_, true)) linalg::invert_cholesky(factor_.view());
}

template <class T>
void Metric<T>::solve_on_right(View<const T> c, View<T> out) {
  if (low_rank_) return low_rank_->apply_on_right(c, out);
  if (!repays_inverse()) {
    linalg::copy(c, out);
    return linalg::solve_cholesky<T>(factor_.view(), out);
  }
  invert();
  if (!std::exchange(is_packed_, true)) packed_inverse_.pack(factor_.view(), problem_->rounding());
  packed_inverse_.multiply(c, out);
}

template <class T>
void Metric<T>::solve_on_left(View<const T> c, comm::Range rows, View<T> out) {
  if (low_rank_) return low_rank_->apply_on_left(c, rows, out);
  const bool wants_all = rows.size() == size();
  if (wants_all && !repays_inverse()) {
    linalg::copy(c, out);
    return linalg::solve_cholesky_on_left<T>(factor_.view(), out);
  }
  if (wants_all) {
    invert();
  } else if (!std::exchange(is_inverted_, true)) {
    rows_of_inverse_.reshape(rows.size(), size());
    linalg::fill(rows_of_inverse_.view(), 0);
    for (Index i = 0; i < rows.size(); ++i) rows_of_inverse_[i][rows.begin + i] = 1;
    linalg::solve_cholesky<T>(factor_.view(), rows_of_inverse_.view());
  }
  linalg::multiply((wants_all ? factor_ : rows_of_inverse_).view(), c, out,
                   linalg::Write::overwrite, problem_->rounding());
}

template <class T>
void Metric<T>::visit_state(StateVisitor& visitor, const std::string& name, bool with_mean) {
  Matrix<T> passing(is_kept_here() ? 0 : size(), size());
  Matrix<T>& gram = is_kept_here() ? gram_ : passing;
  if (problem_->recipe.execution.solve != Solve::replicated) {
    problem_->comm.broadcast(std::as_writable_bytes(gram.values()), keeper());
    problem_->comm.broadcast(std::as_writable_bytes(mean()), keeper());
    problem_->comm.broadcast(std::as_writable_bytes(std::span(&shift_, 1)), keeper());
  }
  visitor.matrix(name + ".covariance", gram.view());
  visitor.value(name + ".shift", shift_);
  if (with_mean) visitor.values(name + ".mean", mean());
  outdate();
}

template class Metric<float>;
template class Metric<double>;

}  // namespace bcdnet::solver
