#include "solver/anchored/inputs.hpp"

#include <numeric>

#include "linalg/loops.hpp"
#include "model/layers/network.hpp"

namespace bcdnet::solver {

template <class T>
Inputs<T>::Inputs(const Problem& problem)
    : problem_(&problem),
      reader_(*problem.set.shard, problem.scaling.mean, problem.scaling.scale),
      basis_(problem.recipe.input.rank, problem.architecture.widths[0]),
      coordinates_(basis_.rows() > 0 ? problem.set.shard->rows : 0, basis_.rows()) {
  for (const data::ColumnCode& code : problem.scaling.codes) {
    lows_.push_back(static_cast<T>(code.low));
    highs_.push_back(static_cast<T>(code.high));
  }
}

template <class T>
void Inputs<T>::project() {
  if (basis_.rows() == 0) return;
  std::ranges::copy(problem_->basis, basis_[0]);
  Matrix<T> buffer(problem_->tiling.tile_rows, basis_.cols());
  const View<T> tile = buffer.view();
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
    if (i + kAhead < out.rows) linalg::prefetch(from[rows[i + kAhead]], out.cols);
    std::copy_n(from[rows[i]], out.cols, out[i]);
  });
}

template class Inputs<float>;
template class Inputs<double>;

}  // namespace bcdnet::solver
