#include "solver/joint/normal_equations.hpp"

#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/loops.hpp"

namespace bcdnet::solver::joint {
namespace {

constexpr Index kLeastPanel = 16;

template <class T>
class Equations final : public NormalEquations {
 public:
  Equations(const Problem& problem, Ledger& ledger, const Shape& shape, const GramLayout& layout)
      : comm_(problem.comm),
        layout_(&layout),
        ledger_(&ledger),
        solves_(problem.comm.rank() * kLeastPanel < shape.weights()),
        weights_(shape.weights()),
        summer_(shape, layout, problem.tiling.tile_rows),
        derivative_rows_(
            problem.recipe.joint.fits_derivatives ? shape.inputs() * problem.tiling.tile_rows : 0,
            weights_),
        entries_(layout.size() + (derivative_rows_.rows() > 0 ? weights_ * (weights_ + 1) / 2 : 0)),
        exchange_(problem.comm, ledger, entries_, weights_),
        gram_(solves_ || derivative_rows_.rows() > 0 ? weights_ : 0,
              linalg::whole_cache_lines<T>(weights_)),
        factor_(solves_ ? weights_ : 0, gram_.cols()) {}

  std::vector<double> sum(Residuals& residuals) override {
    T* const entries = exchange_.cross_terms();
    std::fill_n(entries, layout_->size(), 0);
    const View<T> gram = gram_.view().left(weights_);
    for_derivatives_triangle([](T* row, T* /*packed*/, Index size) { std::fill_n(row, size, 0); });
    std::vector<double> cross = residuals.linearise([&](const Linearised& tile) {
      summer_.add(tile.pass, tile.roots, entries);
      for (Index k = 0; k < tile.derivative_roots.rows; ++k)
        linalg::add_gram<T>(
            tile.tangents->rows(k, tile.derivative_roots.row(k), derivative_rows_.view()), gram);
    });
    for_derivatives_triangle([](T* row, T* packed, Index size) { std::copy_n(row, size, packed); });
    exchange_.sum({.cross_terms = true, .scalars = cross});
    is_unpacked_ = false;
    return cross;
  }

  double mean_diagonal() const override {
    double trace = 0;
    for (Index i = 0; i < weights_; ++i) trace += gram_[i][i];
    return trace / static_cast<double>(weights_);
  }

  bool factor(std::span<const double> ridge) override {
    if (!solves_) return true;
    if (!std::exchange(is_unpacked_, true)) unpack_sums();
    for (Index i = 0; i < weights_; ++i) {
      std::copy(gram_[i] + i, gram_[i] + weights_, factor_[i] + i);
      factor_[i][i] += static_cast<T>(ridge[i]);
    }
    return linalg::factor_cholesky(factor_.view().left(weights_));
  }

  void solve(std::span<double> right_side) const override {
    std::vector<T> x(right_side.begin(), right_side.end());
    linalg::solve_cholesky<T>(factor_.view().left(weights_), std::span(x));
    std::ranges::copy(x, right_side.begin());
  }

  std::vector<double> inverse_diagonal() override {
    std::vector<double> diagonal(weights_);
    invert_own_panels(diagonal);
    comm_.allreduce(std::span(diagonal));  // exact: every other rank adds zero
    return diagonal;
  }

 private:
  void unpack_sums() {
    layout_->unpack(exchange_.cross_terms(), gram_.view().left(weights_));
    for_derivatives_triangle(
        [](T* row, T* packed, Index size) { linalg::add_scaled(T{1}, packed, row, size); });
  }

  /// Later rows cost less, so the panels are dealt in turn.
  void invert_own_panels(std::span<double> diagonal) const {
    const Stopwatch solving(ledger_->solve_seconds);
    const Index panel =
        kLeastPanel * std::min<Index>(weights_ / (comm_.size() * kLeastPanel) + 1, 4);
    const Index threads = linalg::available_threads();
    linalg::parallel_for(threads, 1, [&](Index begin, Index end) {
      for (Index thread = begin; thread < end; ++thread) {
        for (Index first = (thread * comm_.size() + comm_.rank()) * panel; first < weights_;
             first += threads * comm_.size() * panel) {
          linalg::invert_diagonal<T>(factor_.view().left(weights_), first,
                                     diagonal.subspan(first, std::min(panel, weights_ - first)));
        }
      }
    });
  }

  /// Calls visit(its row of `gram_`, its place among the entries, its length) for each row.
  template <class Visit>
  void for_derivatives_triangle(Visit visit) {
    T* packed = exchange_.cross_terms() + layout_->size();
    for (Index i = 0; derivative_rows_.rows() > 0 && i < weights_; packed += weights_ - i++)
      visit(gram_[i] + i, packed, weights_ - i);
  }

  comm::Communicator comm_;
  const GramLayout* layout_;
  Ledger* ledger_;
  bool solves_;  // false on a rank so late that no panel can be its own
  Index weights_;
  GramSummer<T> summer_;
  Matrix<T> derivative_rows_;
  Index entries_;  // the layout's, and then any derivatives' upper triangle
  Exchange<T> exchange_;
  Matrix<T> gram_, factor_;
  bool is_unpacked_ = false;
};

}  // namespace

template <class T>
std::unique_ptr<NormalEquations> make_equations(const Problem& problem, Ledger& ledger,
                                                const Shape& shape, const GramLayout& layout) {
  return std::make_unique<Equations<T>>(problem, ledger, shape, layout);
}

template std::unique_ptr<NormalEquations> make_equations<float>(const Problem&, Ledger&,
                                                                const Shape&, const GramLayout&);
template std::unique_ptr<NormalEquations> make_equations<double>(const Problem&, Ledger&,
                                                                 const Shape&, const GramLayout&);

}  // namespace bcdnet::solver::joint
