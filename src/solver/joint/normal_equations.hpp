// H = JᵀJ and Jᵀr in the precision T: summed by every rank, added by one allreduce, and solved by
// the root.
#pragma once

#include <span>
#include <vector>

#include "solver/joint/gram.hpp"
#include "solver/joint/residuals.hpp"
#include "solver/statistics/exchange.hpp"

namespace bcdnet::solver::joint {

class NormalEquations {
 public:
  virtual ~NormalEquations() = default;

  /// Collective. Linearises at the fit's anchor, and returns Jᵀr.
  virtual std::vector<double> sum(Residuals& residuals) = 0;

  /// Of H + diag(ridge). False if that is not positive definite in this precision.
  virtual bool factor(std::span<const double> ridge) = 0;
  /// Collective, once every rank has factored. The diagonal of (H + diag(ridge))⁻¹.
  virtual std::vector<double> inverse_diagonal() = 0;

  // The rest is the root's, once it has factored.
  virtual double mean_diagonal() const = 0;
  /// In place.
  virtual void solve(std::span<double> right_side) const = 0;
};

template <class T>
std::unique_ptr<NormalEquations> make_equations(const Problem& problem, Ledger& ledger,
                                                const Shape& shape, const GramLayout& layout);

}  // namespace bcdnet::solver::joint
