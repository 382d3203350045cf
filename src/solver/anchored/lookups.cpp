#include "solver/anchored/lookups.hpp"

#include <cmath>
#include <utility>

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

/// The storage grows and never shrinks.
template <class T>
View<T> rows_within(std::vector<T>& storage, Index rows, Index cols) {
  if (std::ssize(storage) < rows * cols) storage.resize(rows * cols);
  return {storage.data(), rows, cols, cols};
}

}  // namespace

template <class T>
Lookups<T>::Lookups(const Problem& problem, Ledger& ledger, const Owners& owners,
                    model::Network<T>& network)
    : problem_(&problem),
      ledger_(&ledger),
      owners_(&owners),
      network_(&network),
      row_of_(network.table().rows, kUntouched),
      kept_direction_(problem.recipe.anchored.blocks == 1 ? own_rows().size() : 0, units()) {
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
void Lookups<T>::fetch(std::span<const Index> rows) {
  if (empty()) return;
  ask_for_rows(rows);
  borrow_rows();
  begin_cross_term(rows);
}

template <class T>
void Lookups<T>::ask_for_rows(std::span<const Index> rows) {
  for (const std::vector<Index>* earlier : {&touched_, &borrowed_.records}) {
    for (const Index j : *earlier) row_of_[j] = kUntouched;
  }
  touched_.clear();
  std::vector<Index> wanted;
  const auto touch = [&, own = own_rows()](Index j) {
    if (std::exchange(row_of_[j], 0) == kUntouched)
      (j >= own.begin && j < own.end ? touched_ : wanted).push_back(j);
  };
  for (const Index row : rows)
    problem_->set.shard->sparse.for_each(row, [&](Index j, double /*value*/) { touch(j); });
  std::ranges::sort(wanted);
  borrowed_ = comm::ByRank<Index>::of_sorted(std::move(wanted), problem_->comm.size(),
                                             [this, owner = 0](Index j) mutable {
                                               while (j >= owners_->table_rows(owner).end) ++owner;
                                               return owner;
                                             });
  lent_ = comm::deliver(problem_->comm, borrowed_);
  for (const Index j : lent_.records) touch(j);
  std::ranges::sort(touched_);
  Index next = 0;
  for (const std::vector<Index>* list : {&touched_, &borrowed_.records}) {
    for (const Index j : *list) row_of_[j] = next++;
  }
}

template <class T>
void Lookups<T>::borrow_rows() {
  const View<T> table = network_->table();
  const View<T> out = rows_within(lent_rows_, std::ssize(lent_.records), units());
  const View<T> in = rows_within(borrowed_rows_, std::ssize(borrowed_.records), units());
  for (Index r = 0; r < out.rows; ++r) std::ranges::copy(table.row(lent_.records[r]), out[r]);
  problem_->comm.all_to_all(out.data, lent_.ranges, in.data, borrowed_.ranges, units() * sizeof(T));
  ledger_->profiler.meet();
  for (Index r = 0; r < in.rows; ++r) std::ranges::copy(in.row(r), table[borrowed_.records[r]]);
}

template <class T>
void Lookups<T>::begin_cross_term(std::span<const Index> rows) {
  cross_ = rows_within(cross_storage_, std::ssize(touched_) + std::ssize(borrowed_.records),
                       units() + 1);
  linalg::fill(cross_, 0);
  std::vector<double> sums(cross_.rows);
  for (const Index row : rows) {
    problem_->set.shard->sparse.for_each(
        row, [&, weight = problem_->set.weight(row)](Index j, double value) {
          sums[row_of_[j]] += weight * value;
        });
  }
  for (Index r = 0; r < cross_.rows; ++r) cross_[r][units()] = static_cast<T>(sums[r]);
}

template <class T>
void Lookups<T>::add(std::span<const Index> rows, View<const T> shifts) {
  const data::SparseRows& x = problem_->set.shard->sparse;
  linalg::parallel_for(shifts.cols, 32, [&](Index begin, Index end) {
    const View<const T> own = shifts.col_range(begin, end);
    model::for_each_looked_up<T>(
        x, rows.first(own.rows), own.cols, [&](Index j) { return cross_[row_of_[j]] + begin; },
        [=](Index i, T value, T* cross) { linalg::add_scaled(value, own[i], cross, own.cols); });
  });
}

template <class T>
void Lookups<T>::return_cross_term() {
  const View<T> in = rows_within(lent_rows_, std::ssize(lent_.records), cross_.cols);
  problem_->comm.all_to_all(cross_[std::ssize(touched_)], borrowed_.ranges, in.data, lent_.ranges,
                            cross_.cols * sizeof(T));
  linalg::vectorised(0, in.rows, [&](Index r) {
    linalg::add_scaled(T{1}, in[r], cross_[row_of_[lent_.records[r]]], in.cols);
  });
}

template <class T>
void Lookups<T>::aim(std::span<const double> shift_sums, double weight) {
  if (empty()) return;
  return_cross_term();
  aimed_ = touched_;
  double squared_move = 0;
  {
    const Stopwatch solving(ledger_->solve_seconds);
    const std::vector<T> rounded(shift_sums.begin(), shift_sums.end());
    const T* const shift_sum = rounded.data();
    linalg::vectorised(0, std::ssize(aimed_), [&](Index r) {
      const Index j = aimed_[r];
      const Index count = units();
      const T* cross = cross_[r];
      const double unit = problem_->scaling.sparse[j].unit;
      const auto block_mean = static_cast<T>(cross[count] / weight);
      // In steps that leave no number far from 1, whatever the input's unit.
      const auto to_scaled = static_cast<T>(unit / (weight * metric_[j]));
      const auto to_given = static_cast<T>(1 / unit);
      T* d = direction()[r];
      T squares = 0;
#pragma omp simd reduction(+ : squares)
      for (Index u = 0; u < count; ++u) {
        const T scaled = to_scaled * (cross[u] - block_mean * shift_sum[u]);
        squares += scaled * scaled;
        d[u] = to_given * scaled;
      }
      squared_move += metric_[j] / (unit * unit) * squares;
    });
  }
  squared_move_ = sum_moves(squared_move);
}

template <class T>
double Lookups<T>::sum_moves(double own_squared_move) {
  std::vector<T> mean(units());
  linalg::vectorised(0, std::ssize(aimed_), [&](Index r) {
    linalg::add_scaled(static_cast<T>(problem_->scaling.sparse[aimed_[r]].mean), direction()[r],
                       mean.data(), std::ssize(mean));
  });
  std::vector<double> sums(mean.begin(), mean.end());
  sums.insert(sums.end(), {static_cast<double>(borrowed_.records.size()), own_squared_move});
  problem_->comm.allreduce(std::span(sums));
  ledger_->profiler.meet();
  mean_direction_.assign(sums.begin(), sums.begin() + units());
  ledger_->bytes_of_rows += std::llround(sums[units()]) * (2 * units() + 1) * Index{sizeof(T)};
  return sums.back();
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
  linalg::vectorised(0, std::ssize(aimed_), [&](Index r) {
    linalg::add_scaled(static_cast<T>(length), direction()[r], table[aimed_[r]], table.cols);
  });
  const View<T> layer = network_->layer(0);
  for (Index i = 0; i < table.cols; ++i)
    layer[i][layer.cols - 1] -= static_cast<T>(length * mean_direction_[i]);

  // A rare input's rows lie all over an epoch, so the table must remember a good part of one.
  constexpr double kMostDecayPerEpoch = 4;
  const double kept =
      std::max(std::pow(1 - pace * anchored.weight_decay, anchored.sparse_shrinkage),
               std::exp(-pace * kMostDecayPerEpoch / static_cast<double>(anchored.blocks)));
  const double ridge = 2 * length * problem_->regulariser(0).l2;
  if (kept == 1 && ridge == 0) return;
  const comm::Range own = own_rows();
  linalg::for_each_row(table.row_range(own.begin, own.end), [&](Index r) {
    const Index j = own.begin + r;
    if (problem_->scaling.sparse[j].share == 0) return;
    const auto keep = static_cast<T>(kept / (1 + ridge / metric_[j]));
    for (T& weight : table.row(j)) weight *= keep;
  });
}

template <class T>
void Lookups<T>::visit_state(StateVisitor& visitor) {
  if (empty()) return;
  // The ranks own the inputs in their order, so their lists join into one that ascends.
  std::vector<Index> all = comm::concatenated<Index>(problem_->comm, aimed_);
  std::vector<T> rows = comm::concatenated<T>(
      problem_->comm, kept_direction_.values().first(aimed_.size() * units()));
  Index count = std::ssize(all);
  visitor.value("lookups.count", count);
  all.resize(std::clamp<Index>(count, 0, inputs()));
  rows.resize(all.size() * units());
  const View<T> whole{rows.data(), std::ssize(all), units(), units()};
  visitor.values("lookups.inputs", all);
  visitor.matrix("lookups.direction", whole);
  visitor.value("lookups.squared_move", squared_move_);

  const auto first = std::ranges::lower_bound(all, own_rows().begin);
  const auto last = std::ranges::lower_bound(all, own_rows().end);
  aimed_.assign(first, last);
  linalg::copy(whole.row_range(first - all.begin(), last - all.begin()), kept_direction_.view());
  sum_moves(0);
}

template class Lookups<float>;
template class Lookups<double>;

}  // namespace bcdnet::solver
