#include "solver/setup/subspace.hpp"

#include "linalg/eigen.hpp"
#include "model/inference/input_reader.hpp"
#include "solver/statistics/sketch.hpp"

namespace bcdnet::solver {
namespace {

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

  const bool replicated = problem.recipe.execution.solve == Solve::replicated;
  if (replicated || problem.comm.is_root()) {
    const Stopwatch solving(ledger.solve_seconds);
    whiten(image, image, ledger);
  }
  if (!replicated) problem.comm.broadcast(std::as_writable_bytes(std::span(sums)));
  linalg::mapped(basis) = linalg::mapped(image);
  return total > 0 ? within / total : 0;
}

template <class T>
double find_subspace_in(Problem& problem, Ledger& ledger) {
  Matrix<T> basis(problem.recipe.input.rank, problem.architecture.widths[0]);
  fill_with_signs(Key(problem.recipe.seed, Purpose::subspace), basis.view());
  const std::vector<Index> rows = problem.gram_sample();
  // Training needs only the span, and only roughly: the first layer's Gram matrix does the rest.
  improve_basis(problem, rows, basis.view(), ledger);
  const double share = improve_basis(problem, rows, basis.view(), ledger);
  problem.basis.assign(basis[0], basis[basis.rows()]);
  return share;
}

}  // namespace

double find_subspace(Problem& problem, Ledger& ledger) {
  const bool exact = problem.recipe.execution.precision == Precision::f64;
  return (exact ? find_subspace_in<double> : find_subspace_in<float>)(problem, ledger);
}

}  // namespace bcdnet::solver
