#include "solver/setup/subspace.hpp"

#include "linalg/cholesky.hpp"
#include "linalg/eigen.hpp"
#include "model/input_reader.hpp"
#include "solver/statistics/quadratic.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

/// Y ← (Y Yᵀ)^(-1/2) Y, by Cholesky and in f64, since Y Yᵀ squares a wide spectrum.
template <class T>
void orthonormalise(View<T> rows, Ledger& ledger) {
  const Stopwatch solving(ledger.solve_seconds);
  Matrix<double> y(rows.rows, rows.cols);
  Matrix<double> gram(rows.rows, rows.rows);
  Matrix<double> factor;
  linalg::mapped(y.view()) = linalg::mapped(rows).template cast<double>();
  linalg::multiply(y.view(), linalg::transposed(y.view()), gram.view());
  // Directions that the data lacks shrink to nothing instead of being made up from rounding.
  factor_hessian(Hessian<double>{gram.view(), 1e-11 * gram[0][0] + 1e-100}, factor, ledger);
  linalg::whiten_cholesky(factor.view(), y.view());
  linalg::mapped(rows) = linalg::mapped(y.view()).cast<T>();
}

/// One step of subspace iteration: B ← the orthonormalised rows of B XᵀX. Returns ‖X Bᵀ‖² / ‖X‖².
template <class T>
double improve_basis(const Problem& problem, std::span<const Index> rows, View<T> basis,
                     Ledger& ledger) {
  const model::InputReader<T> reader(*problem.set.shard, problem.scaling.mean,
                                     problem.scaling.scale);
  Matrix<T> tile(problem.tiling.tile_rows, basis.cols);
  Matrix<T> projected(tile.rows(), basis.rows);
  std::vector<T> sums(basis.rows * basis.cols + 2);
  const View<T> image{sums.data(), basis.rows, basis.cols, basis.cols};
  T& within = sums.end()[-2];
  T& total = sums.back();
  linalg::PackedOperand<T> onto_basis;
  onto_basis.pack(linalg::transposed(basis), problem.rounding());
  for_each_tile(rows, tile.rows(), [&](std::span<const Index> some) {
    const View<T> x = tile.view().top(std::ssize(some));
    const View<T> coordinates = projected.view().top(x.rows);
    reader.read(some, x);
    onto_basis.multiply(x, coordinates);
    linalg::multiply(linalg::transposed(coordinates), x, image, linalg::Write::add);
    within += linalg::mapped(coordinates).rowwise().squaredNorm().sum();
    total += linalg::mapped(x).rowwise().squaredNorm().sum();
  });
  problem.comm.allreduce(std::span(sums));

  const bool replicated = problem.options.execution.solve == Solve::replicated;
  if (replicated || problem.comm.is_root()) orthonormalise(image, ledger);
  if (!replicated) problem.comm.broadcast(std::as_writable_bytes(std::span(sums)));
  linalg::mapped(basis) = linalg::mapped(image);
  return total > 0 ? within / total : 0;
}

template <class T>
double find_subspace_in(Problem& problem, Ledger& ledger) {
  Matrix<T> basis(problem.options.anchored.input_rank, problem.architecture.widths[0]);
  const Key key(problem.options.seed, Purpose::subspace);
  linalg::for_each_row(basis.view(), [=, signs = basis.view()](Index i) {
    const Key row_key = key[i];
    for (Index j = 0; j < signs.cols; ++j) signs[i][j] = (row_key.word(j) & 1U) != 0 ? 1 : -1;
  });
  const std::vector<Index> rows = problem.gram_sample();
  // Training needs only the span, and only roughly: the first layer's Gram matrix does the rest.
  improve_basis(problem, rows, basis.view(), ledger);
  const double share = improve_basis(problem, rows, basis.view(), ledger);
  problem.basis.assign(basis[0], basis[basis.rows()]);
  return share;
}

}  // namespace

double find_subspace(Problem& problem, Ledger& ledger) {
  const bool exact = problem.options.execution.precision == Precision::f64;
  return (exact ? find_subspace_in<double> : find_subspace_in<float>)(problem, ledger);
}

}  // namespace bcdnet::solver
