// Every block update is a quadratic problem per row x, with one Hessian H for all rows:
//   minimise  g · (x - x₀) + ½ (x - x₀) H (x - x₀)ᵀ + r(x).
#pragma once

#include <optional>
#include <span>

#include "linalg/matrix.hpp"
#include "model/layers/activation.hpp"
#include "model/layers/regulariser.hpp"
#include "solver/ledger.hpp"

namespace bcdnet::solver {

/// H = scale (G + m mᵀ) + shift I.
template <class S>
struct Hessian {
  View<const S> gram;  // G: only the upper triangle is read
  double shift = 0;
  double scale = 1;
  std::span<const S> mean{};  // m, if any

  /// Writes the upper triangle.
  template <class T>
  void assemble(Matrix<T>& h) const;
};

/// Leaves the Cholesky factor of H in `factor`. If rounding has made H indefinite, tries again in
/// double with ever larger ridges, up to a hundredth of the mean diagonal, and counts that in the
/// ledger. If that fails too the factor is NaN, which reaches every rank with the solution.
template <class S, class T>
void factor_hessian(const Hessian<S>& hessian, Matrix<T>& factor, Ledger& ledger);

/// Minimises by cyclic coordinate descent from x = x₀, so the objective never rises. `h` is the
/// whole of H. A row stops when a sweep no longer moves it. `r` is a model::Regulariser, or a
/// model::ClampedAffine for the indicator of its interval.
template <class T, class Penalty>
void descend_coordinates(ConstView<T> h, ConstView<T> gradient, const Penalty& r, int most_sweeps,
                         View<T> x);

/// Solves for rows of weights: in closed form, or by coordinate descent if `r` is sparse.
template <class T>
class WeightSolver {
 public:
  explicit WeightSolver(Ledger& ledger) : ledger_(&ledger) {}

  /// `hessian` and `gradient` leave out `r`. `gradient` is used up. Moves `weights` from x₀.
  template <class S>
  void minimise(Hessian<S> hessian, View<T> gradient, const model::Regulariser& r, int most_sweeps,
                View<T> weights);
  /// Promises the next call the Gram matrix of the last.
  void keep_factor() { has_same_gram_ = true; }

 private:
  Ledger* ledger_;
  Matrix<T> work_;
  std::optional<double> factored_shift_;  // if `work_` holds a factor
  bool has_same_gram_ = false;
};

}  // namespace bcdnet::solver
