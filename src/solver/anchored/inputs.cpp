#include "solver/anchored/inputs.hpp"

#include <numeric>

#include "linalg/cholesky.hpp"
#include "linalg/loops.hpp"
#include "model/network.hpp"
#include "solver/statistics/quadratic.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {

template <class T>
Inputs<T>::Inputs(const Problem& problem)
    : problem_(&problem),
      reader_(*problem.set.shard, problem.scaling.mean, problem.scaling.scale),
      basis_(problem.options.anchored.input_rank, problem.architecture.widths[0]),
      coordinates_(basis_.rows() > 0 ? problem.set.shard->rows : 0, basis_.rows()) {
  for (const data::ColumnCode& code : problem.scaling.codes) {
    lows_.push_back(static_cast<T>(code.low));
    highs_.push_back(static_cast<T>(code.high));
  }
}

template <class T>
std::vector<Index> Inputs<T>::sample(Index count) const {
  const TrainingSet& set = problem_->set;
  const Key key = Key(problem_->options.seed, Purpose::gram)[-1];
  const double fraction = static_cast<double>(count) / static_cast<double>(set.total);
  std::vector<Index> rows;
  std::copy_if(set.rows.begin(), set.rows.end(), std::back_inserter(rows),
               [&](Index row) { return key[set.shard->first_row + row].uniform() < fraction; });
  return rows;
}

template <class T>
void Inputs<T>::prepare(Ledger& ledger) {
  if (basis_.rows() == 0) return;
  const Key key(problem_->options.seed, Purpose::subspace);
  linalg::for_each_row(basis_.view(), [=, basis = basis_.view()](Index i) {
    const Key row_key = key[i];
    for (Index j = 0; j < basis.cols; ++j) basis[i][j] = (row_key.word(j) & 1U) != 0 ? 1 : -1;
  });
  Matrix<T> tile(problem_->tiling.tile_rows, basis_.cols());
  const std::vector<Index> rows = sample(problem_->options.anchored.gram_samples);
  // Training needs only the span, and only roughly: the first layer's own Gram matrix does the
  // rest.
  constexpr int kIterations = 2;
  for (int iteration = 0; iteration < kIterations; ++iteration)
    improve_basis(rows, tile.view(), ledger);
  project_shard(tile.view());
}

/// One step of subspace iteration: basis ← the orthonormalised rows of basis XᵀX.
template <class T>
void Inputs<T>::improve_basis(std::span<const Index> rows, View<T> tile, Ledger& ledger) {
  const Index rank = basis_.rows();
  std::vector<T> flat(rank * basis_.cols());
  const View<T> image{flat.data(), rank, basis_.cols(), basis_.cols()};
  linalg::PackedOperand<T> onto_basis;
  onto_basis.pack(linalg::transposed(basis_.view()));
  for_each_tile(rows, tile.rows, [&](std::span<const Index> some) {
    const View<T> x = tile.top(std::ssize(some));
    const View<T> coordinates = coordinates_.view().top(x.rows);
    reader_.read(some, x);
    onto_basis.multiply(x, coordinates);
    linalg::multiply(linalg::transposed(coordinates), x, image, linalg::Write::add);
  });
  problem_->comm.allreduce(std::span(flat));

  if (problem_->comm.is_root()) {
    const Stopwatch solving(ledger.solve_seconds);
    Matrix<double> exact(rank, image.cols);  // the rows' Gram matrix squares a wide spectrum
    Matrix<double> gram(rank, rank);
    Matrix<double> factor;
    linalg::copy(image, exact.view());
    linalg::multiply(exact.view(), linalg::transposed(exact.view()), gram.view());
    // Directions that the data lacks shrink to nothing instead of being made up from rounding.
    const double ridge = 1e-11 * gram[0][0] + 1e-100;
    factor_hessian(Hessian<double>{gram.view(), ridge}, factor, ledger);
    linalg::whiten_cholesky(factor.view(), exact.view());
    linalg::copy(exact.view(), image);
  }
  problem_->comm.broadcast(std::as_writable_bytes(std::span(flat)));
  linalg::copy(image, basis_.view());
}

template <class T>
void Inputs<T>::project_shard(View<T> tile) {
  linalg::PackedOperand<T> onto_basis;
  onto_basis.pack(linalg::transposed(basis_.view()), problem_->rounding());
  std::vector<Index> rows(tile.rows);
  for (Index first = 0; first < coordinates_.rows(); first += tile.rows) {
    std::iota(rows.begin(), rows.end(), first);
    model::for_each_slice(
        std::min(tile.rows, coordinates_.rows() - first), [&](Index begin, Index end) {
          const View<T> x = tile.row_range(begin, end);
          reader_.read(std::span(rows).subspan(begin, x.rows), x);
          onto_basis.multiply(x, coordinates_.view().row_range(first + begin, first + end));
        });
  }
}

template <class T>
std::vector<double> Inputs<T>::mean() const {
  const std::vector<double>& full = problem_->scaling.scaled_mean;
  if (basis_.rows() == 0) return full;
  std::vector<double> projected(basis_.rows());
  for (Index i = 0; i < basis_.rows(); ++i)
    projected[i] = std::inner_product(full.begin(), full.end(), basis_[i], 0.0);
  return projected;
}

template <class T>
void Inputs<T>::clip(View<T> x) const {
  linalg::for_each_row(x, [=, lows = lows_.data(), highs = highs_.data()](Index i) {
    for (Index j = 0; j < x.cols; ++j) x[i][j] = std::min(std::max(x[i][j], lows[j]), highs[j]);
  });
}

template <class T>
void Inputs<T>::read(std::span<const Index> rows, View<T> out) const {
  if (basis_.rows() == 0) {
    reader_.read(rows, out);
    if (!lows_.empty()) clip(out);
    return;
  }
  linalg::for_each_row(out, [=, from = coordinates_.view()](Index i) {
    constexpr Index kAhead = 4;
    for (Index j = 0; j < out.cols && i + kAhead < out.rows; j += 64 / sizeof(T)) {
      __builtin_prefetch(from[rows[i + kAhead]] + j);
    }
    std::copy_n(from[rows[i]], out.cols, out[i]);
  });
}

template class Inputs<float>;
template class Inputs<double>;

}  // namespace bcdnet::solver
