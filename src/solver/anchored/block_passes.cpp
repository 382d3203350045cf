#include "solver/anchored/block_passes.hpp"

#include "linalg/loops.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {

template <class T>
BlockPasses<T>::BlockPasses(const Problem& problem, const Inputs<T>& inputs, Ramps<T>& ramps,
                            const model::Network<T>& network)
    : problem_(&problem),
      inputs_(&inputs),
      ramps_(&ramps),
      network_(&network),
      top_(network.output_layer()),
      tile_rows_(problem.tiling.tile_rows),
      input_(network.architecture(), tile_rows_, 0, 1),
      outputs_(network.architecture(), tile_rows_, top_ + 1, top_ + 2),
      kept_(network.architecture(), problem.tiling.kept_tiles * tile_rows_, 1, top_ + 1),
      slopes_(
          network.architecture(), problem.tiling.kept_tiles * tile_rows_, 1,
          std::ranges::any_of(problem.architecture.activations, model::is_smooth) ? top_ + 1 : 1),
      deltas_(network.architecture(), tile_rows_, 1, top_ + 2),
      targets_(tile_rows_, problem.architecture.widths.back()),
      weights_(tile_rows_),
      backward_(top_ + 1) {
  for (int l = 0; l < top_; ++l) {
    shift_sums_.emplace_back(network.layout().outputs(l));
    unit_sums_.emplace_back(network.layout().outputs(l));
  }
}

template <class T>
Index BlockPasses<T>::tile_count() const {
  return (std::ssize(rows_) + tile_rows_ - 1) / tile_rows_;
}

/// Tiles that memory cannot keep share the last slot, and all tiles share one input buffer.
template <class T>
typename BlockPasses<T>::Tile BlockPasses<T>::tile(Index index) const {
  const Index size = tile_rows_;
  const Index count = std::min(size, std::ssize(rows_) - index * size);
  const Index slot = std::min(index, problem_->tiling.kept_tiles - 1);
  Tile whole{rows_.subspan(index * size, count),
             kept_.levels().row_range(slot * size, slot * size + count),
             deltas_.levels().row_range(0, count),
             slopes_.levels().row_range(slot * size, slot * size + count)};
  whole.a.front() = input_[0].top(count);
  whole.a.back() = outputs_[top_ + 1].top(count);
  return whole;
}

template <class T>
RowKeys BlockPasses<T>::keys(Purpose purpose, int level, std::span<const Index> rows) const {
  return {Key(problem_->options.seed, purpose)[step_][level], problem_->set.shard->first_row, rows};
}

template <class T>
void BlockPasses<T>::read_inputs(const Tile& part) const {
  inputs_->read(part.rows, part.a[0]);
  const double noise = *problem_->options.anchored.input_noise;
  if (noise > 0) add_noise(noise, keys(Purpose::noise, 0, part.rows), part.a[0]);
}

template <class T>
void BlockPasses<T>::forward_hidden(const Tile& part) const {
  const double dropout = *problem_->options.anchored.dropout;
  for (int level = 1; level <= top_; ++level) {
    const bool has_ramps = level == 1 && ramps_->count() > 0;
    const bool is_smooth = network_->is_smooth(level - 1);
    if (has_ramps || is_smooth) {
      network_->affine(level - 1, part.a, part.a[level]);
      if (has_ramps) ramps_->add_product(part.a[0], part.a[1]);
      network_->project(level - 1, part.a[level], part.slopes[level]);
    } else {
      network_->forward(level - 1, part.a);
    }
    if (dropout == 0) continue;
    const RowKeys draws = keys(Purpose::dropout, level, part.rows);
    drop_units(dropout, draws, part.a[level]);
    if (is_smooth) drop_units(dropout, draws, part.slopes[level]);
  }
}

template <class T>
void BlockPasses<T>::move_outputs(const Tile& part, View<T> y, T step) const {
  network_->forward(top_, part.a);
  const model::LossFunction<T> loss = problem_->loss<T>();
  const std::vector<double>& targets = problem_->set.shard->targets;
  linalg::vectorised(0, y.rows, [&](Index i) {
    constexpr Index kAhead = 4;  // a block's rows are scattered
    for (Index k = 0; !targets.empty() && i + kAhead < y.rows && k < y.cols; k += 8)
      __builtin_prefetch(&targets[part.rows[i + kAhead] * y.cols + k]);
    problem_->read_target(part.rows[i], y.row(i));
    loss.descend(part.a.back().row(i), y.row(i), step, part.delta.back().row(i));
  });
}

template <class T>
void BlockPasses<T>::anchor(std::span<const Index> rows, Index step, double logit_step,
                            Curvature<T>* curvature, const HeadSink& head, const Sums* sums) {
  if (sums != nullptr) pack_backward(*sums);
  rows_ = rows;
  step_ = step;
  if (ramps_->count() > 0) {
    ramps_->load(network_->weights(0).col_range(inputs_->width(), network_->layout().inputs(0)),
                 network_->activation(0).slope);
  }
  for (Index index = 0; index < tile_count(); ++index) {
    const Tile whole = tile(index);
    model::for_each_slice(std::ssize(whole.rows), [&](Index begin, Index end) {
      const Tile part = whole.slice(begin, end);
      read_inputs(part);
      forward_hidden(part);
      move_outputs(part, targets_.view().row_range(begin, end), static_cast<T>(logit_step));
      for (Index i = begin; i < end; ++i) {
        weights_[i] = static_cast<T>(problem_->set.weight(whole.rows[i]));
        if (curvature == nullptr) continue;
        curvature->add(weights_[i], targets_.view().row(i), whole.delta.back().row(i),
                       static_cast<T>(logit_step));
      }
    });
    head(whole.rows, whole.a[top_], weights_, whole.delta.back());
    if (sums == nullptr) continue;
    model::for_each_slice(std::ssize(whole.rows), [&](Index begin, Index end) {
      shift_slice(whole.slice(begin, end), targets_.view().row_range(begin, end),
                  static_cast<T>(logit_step), *sums);
    });
    add_tile(whole, index == 0, *sums);
  }
  if (sums != nullptr && sums->cross_terms != nullptr) finish_cross_terms(sums->cross_terms);
}

/// δ_l = h'(z_l) ⊙ (δ_{l+1} W_{l+1} + the δ of each level that a skip carries level l to).
template <class T>
void BlockPasses<T>::shift_level(int level, const Tile& part) {
  const View<T> delta = part.delta[level];
  backward_[level].multiply(part.delta[level + 1], delta);
  for (const Skip& skip : problem_->architecture.skips) {
    if (skip.from == level) linalg::add_scaled(1, part.delta[skip.to], delta);
  }
  const double dropout = *problem_->options.anchored.dropout;
  const T gain = dropout_gain<T>(dropout);
  const model::ClampedAffine<T> h = network_->activation(level - 1);
  const T slope = gain * h.slope;
  const T low = gain * h.low;
  const T high = gain * h.high;
  const T dropped = dropout > 0 ? 0 : low;
  const View<const T> slopes = network_->is_smooth(level - 1) ? part.slopes[level] : View<T>{};
  T* sums = shift_sums_[level - 1].mine().data();
  T* unit_sums = unit_sums_[level - 1].mine().data();
  linalg::vectorised(0, delta.rows,
                     [=, a = part.a[level], rows = part.rows, &set = problem_->set](Index i) {
                       const auto weight = static_cast<T>(set.weight(rows[i]));
                       const T* units = a[i];
                       T* shifts = delta[i];
                       if (slopes.data != nullptr) {
                         const T* own_slopes = slopes[i];
#pragma omp simd
                         for (Index j = 0; j < delta.cols; ++j) shifts[j] *= own_slopes[j];
                       } else {
#pragma omp simd
                         for (Index j = 0; j < delta.cols; ++j) {
                           const T unit = units[j];
                           const T shift = slope * shifts[j];
                           shifts[j] = unit > low && unit < high && unit != dropped ? shift : 0;
                         }
                       }
                       linalg::add_scaled(T{1}, shifts, sums, delta.cols);
                       linalg::add_scaled(weight, units, unit_sums, delta.cols);
                     });
}

template <class T>
void BlockPasses<T>::add_cross_terms(const Tile& whole, linalg::Write write, T* cross_terms) const {
  for (int l = 0; l < top_; ++l) {
    const View<T> cross = network_->layout().layer(cross_terms, l).left(whole.a[l].cols);
    linalg::multiply(linalg::transposed(whole.delta[l + 1]), whole.a[l], cross, write,
                     problem_->rounding());
  }
  if (ramps_->count() > 0) ramps_->add_cross_term(whole.a[0], whole.delta[1]);
}

template <class T>
void BlockPasses<T>::add_grams(const Tile& whole, const Sums& sums) {
  const Options& options = problem_->options;
  const Index block_size = problem_->set.total / block_count(options, problem_->set.total);
  const double fraction =
      static_cast<double>(options.anchored.gram_samples) / static_cast<double>(block_size);
  const RowKeys draws = keys(Purpose::gram, 0, whole.rows);
  for (Index i = 0; i < std::ssize(whole.rows); ++i) {
    weights_[i] =
        draws[i].uniform() < fraction ? static_cast<T>(problem_->set.weight(whole.rows[i])) : 0;
  }
  for (std::size_t l = 0; l < sums.inputs.size(); ++l) sums.inputs[l].add(whole.a[l + 1], weights_);
  // A shift carries its sample's weight, which its square would count twice.
  for (T& weight : weights_) weight = weight > 0 ? 1 / weight : 0;
  for (std::size_t l = 0; l < sums.shifts.size(); ++l)
    sums.shifts[l].add(whole.delta[l + 1], weights_);
}

template <class T>
void BlockPasses<T>::finish_cross_terms(T* cross_terms) {
  for (int l = 0; l < top_; ++l) {
    const View<T> cross = network_->layout().layer(cross_terms, l);
    const std::vector<T> sums = shift_sums_[l].take();
    if (rows_.empty()) linalg::fill(cross, 0);
    for (Index i = 0; i < cross.rows; ++i) cross[i][cross.cols - 1] = sums[i];
    if (l == 0 && ramps_->count() > 0)
      ramps_->take_cross_term(cross.col_range(inputs_->width(), cross.cols - 1));
  }
}

template <class T>
std::vector<double> BlockPasses<T>::take_unit_sums() {
  std::vector<double> sums;
  for (ThreadSums<T>& level : unit_sums_) std::ranges::copy(level.take(), std::back_inserter(sums));
  return sums;
}

template <class T>
void BlockPasses<T>::pack_backward(const Sums& sums) {
  for (int level = 1; sums.cross_terms != nullptr && level <= top_; ++level) {
    backward_[level].pack(network_->weights(level),
                          level == top_ ? linalg::Rounding::none : problem_->rounding());
  }
}

template <class T>
void BlockPasses<T>::shift_slice(const Tile& part, View<T> y, T logit_step, const Sums& sums) {
  sums.tally->add(part.rows, part.a.back(), y);
  if (sums.cross_terms == nullptr) return;
  for (Index i = 0; i < y.rows; ++i) {
    const T scale = static_cast<T>(problem_->set.weight(part.rows[i])) / logit_step;
    for (T& move : part.delta.back().row(i)) move *= scale;
  }
  for (int level = top_; level > 0; --level) shift_level(level, part);
}

template <class T>
void BlockPasses<T>::add_tile(const Tile& whole, bool is_first, const Sums& sums) {
  if (sums.cross_terms == nullptr) return;
  add_cross_terms(whole, is_first ? linalg::Write::overwrite : linalg::Write::add,
                  sums.cross_terms);
  if (!sums.inputs.empty() || !sums.shifts.empty()) add_grams(whole, sums);
}

template <class T>
void BlockPasses<T>::shift(const Sums& sums) {
  pack_backward(sums);
  const auto logit_step = static_cast<T>(*problem_->options.objective.logit_step);
  const Index last = tile_count() - 1;
  for (Index index = last; index >= 0; --index) {  // the last tile is still in the buffers
    const Tile whole = tile(index);
    const bool was_kept = index == last || index < problem_->tiling.kept_tiles - 1;
    model::for_each_slice(std::ssize(whole.rows), [&](Index begin, Index end) {
      const Tile part = whole.slice(begin, end);
      const View<T> y = targets_.view().row_range(begin, end);
      if (index != last) read_inputs(part);
      if (!was_kept) forward_hidden(part);
      move_outputs(part, y, logit_step);
      shift_slice(part, y, logit_step, sums);
    });
    add_tile(whole, index == last, sums);
  }
  if (sums.cross_terms != nullptr) finish_cross_terms(sums.cross_terms);
}

template class BlockPasses<float>;
template class BlockPasses<double>;

}  // namespace bcdnet::solver
