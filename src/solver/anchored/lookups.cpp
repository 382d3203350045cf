#include "solver/anchored/lookups.hpp"

#include <cmath>

#include "linalg/loops.hpp"
#include "model/layers/sparse_entries.hpp"
#include "solver/anchored/hidden_layers.hpp"
#include "support/clock.hpp"

namespace bcdnet::solver {
namespace {

/// The share of the rows that an input must be in to move half as far as the data ask.
double halving_share(const Problem& problem) {
  double sum = 0;
  double seen = 0;
  for (const SparseColumn& column : problem.scaling.sparse) {
    sum += column.share;
    seen += column.share > 0 ? 1 : 0;
  }
  const AnchoredRecipe& anchored = problem.recipe.anchored;
  return anchored.sparse_shrinkage * anchored.metric.damping * sum / std::max(seen, 1.0);
}

}  // namespace

template <class T>
Lookups<T>::Lookups(const Problem& problem, Ledger& ledger, model::Network<T>& network)
    : problem_(&problem),
      ledger_(&ledger),
      network_(&network),
      row_of_(network.table().rows),
      kept_direction_(problem.recipe.anchored.blocks == 1 ? inputs() : 0, network.table().cols) {
  const double damping = halving_share(problem);
  for (const SparseColumn& column : problem.scaling.sparse)
    metric_.push_back(column.unit * column.unit * (column.share + damping));
}

template <class T>
void Lookups<T>::initialise(double deviation) {
  const View<T> table = network_->table();
  const Key key = Key(problem_->recipe.seed, Purpose::weights)[-1];
  std::vector<double> mean(table.cols);
  // Uniform, since millions of normal draws take as long as several steps.
  linalg::vectorised(0, table.rows, [&](Index j) {
    const SparseColumn& column = problem_->scaling.sparse[j];
    if (column.share == 0) return;
    const double width = std::sqrt(12.0) * deviation * column.unit * column.share / metric_[j];
    const Key row_key = key[j];
    for (Index i = 0; i < table.cols; ++i) {
      table[j][i] = static_cast<T>(width * (0x1p-32 * row_key.word(i) - 0.5));
      mean[i] += column.mean * table[j][i];
    }
  });
  const View<T> layer = network_->layer(0);
  for (Index i = 0; i < table.cols; ++i) layer[i][layer.cols - 1] -= static_cast<T>(mean[i]);
}

template <class T>
void Lookups<T>::count(std::span<const Index> rows, std::vector<double>& counts) const {
  counts.resize(counts.size() + count_size());
  const std::span<double> mine = std::span(counts).last(count_size());
  for (const Index row : rows) {
    problem_->set.shard->sparse.for_each(
        row, [&, weight = problem_->set.weight(row)](Index j, double value) {
          mine[2 * j] = 1;
          mine[2 * j + 1] += weight * value;
        });
  }
}

template <class T>
void Lookups<T>::begin(std::span<const double> counts, T* end) {
  touched_.clear();
  sums_.clear();
  for (Index j = 0; j < inputs(); ++j) {
    if (counts[2 * j] == 0) continue;
    row_of_[j] = std::ssize(touched_);
    touched_.push_back(j);
    sums_.push_back(counts[2 * j + 1]);
  }
  const Index rows = std::ssize(touched_) + 1;
  cross_ = {end - rows * units(), rows, units(), units()};
  linalg::fill(cross_, 0);
}

template <class T>
void Lookups<T>::add(std::span<const Index> rows, View<const T> shifts) {
  const data::SparseRows& x = problem_->set.shard->sparse;
  linalg::parallel_for(shifts.cols, 32, [&](Index begin, Index end) {
    const View<const T> own = shifts.col_range(begin, end);
    linalg::vectorised(0, own.rows, [=, sum = cross_[cross_.rows - 1] + begin](Index i) {
      linalg::add_scaled(T{1}, own[i], sum, own.cols);
    });
    model::for_each_looked_up<T>(
        x, rows.first(own.rows), own.cols, [&](Index j) { return cross_[row_of_[j]] + begin; },
        [=](Index i, T value, T* cross) { linalg::add_scaled(value, own[i], cross, own.cols); });
  });
}

template <class T>
void Lookups<T>::aim(double weight) {
  if (empty()) return;
  const Stopwatch solving(ledger_->solve_seconds);
  const T* const shift_sum = cross_[cross_.rows - 1];
  squared_move_ = 0;
  linalg::vectorised(0, std::ssize(touched_), [&](Index r) {
    const Index j = touched_[r];
    const double unit = problem_->scaling.sparse[j].unit;
    const auto block_mean = static_cast<T>(sums_[r] / weight);
    // In steps that leave no number far from 1, whatever the input's unit.
    const auto to_scaled = static_cast<T>(unit / (weight * metric_[j]));
    const auto to_given = static_cast<T>(1 / unit);
    const T* cross = cross_[r];
    T* d = direction()[r];
    const Index count = units();
    T squares = 0;
#pragma omp simd reduction(+ : squares)
    for (Index u = 0; u < count; ++u) {
      const T scaled = to_scaled * (cross[u] - block_mean * shift_sum[u]);
      squares += scaled * scaled;
      d[u] = to_given * scaled;
    }
    squared_move_ += metric_[j] / (unit * unit) * squares;
  });
}

template <class T>
void Lookups<T>::advance(double pace) {
  if (empty()) return;
  const Stopwatch solving(ledger_->solve_seconds);
  const AnchoredRecipe& anchored = problem_->recipe.anchored;
  const View<T> table = network_->table();
  // Momentum would have to move every row, so it takes half the sum of those steps at once.
  const double length =
      step_length<T>(*problem_, 0, pace, squared_move_) / (2 - 2 * anchored.momentum);
  std::vector<T> mean_move(table.cols);
  linalg::vectorised(0, std::ssize(touched_), [&](Index r) {
    const Index j = touched_[r];
    linalg::add_scaled(static_cast<T>(length), direction()[r], table[j], table.cols);
    linalg::add_scaled(static_cast<T>(length * problem_->scaling.sparse[j].mean), direction()[r],
                       mean_move.data(), table.cols);
  });
  const View<T> layer = network_->layer(0);
  for (Index i = 0; i < table.cols; ++i) layer[i][layer.cols - 1] -= mean_move[i];

  // A rare input's rows lie all over an epoch, so the table must remember a good part of one.
  constexpr double kMostDecayPerEpoch = 4;
  const double kept =
      std::max(std::pow(1 - pace * anchored.weight_decay, anchored.sparse_shrinkage),
               std::exp(-pace * kMostDecayPerEpoch / static_cast<double>(anchored.blocks)));
  const double ridge = 2 * length * problem_->regulariser(0).l2;
  if (kept == 1 && ridge == 0) return;
  linalg::for_each_row(table, [&](Index j) {
    if (problem_->scaling.sparse[j].share == 0) return;
    const auto keep = static_cast<T>(kept / (1 + ridge / metric_[j]));
    for (T& weight : table.row(j)) weight *= keep;
  });
}

template <class T>
void Lookups<T>::visit_state(StateVisitor& visitor) {
  if (empty()) return;
  Index count = std::ssize(touched_);
  visitor.value("lookups.count", count);
  touched_.resize(std::clamp<Index>(count, 0, inputs()));
  visitor.values("lookups.inputs", touched_);
  visitor.matrix("lookups.direction", direction().top(std::ssize(touched_)));
  visitor.value("lookups.squared_move", squared_move_);
}

template class Lookups<float>;
template class Lookups<double>;

}  // namespace bcdnet::solver
