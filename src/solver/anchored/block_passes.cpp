#include "solver/anchored/block_passes.hpp"

#include "linalg/loops.hpp"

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
      slopes_(network.architecture(), problem.tiling.kept_tiles * tile_rows_, 1,
              end_of_slopes(problem.architecture)),
      deltas_(network.architecture(), tile_rows_, 1, top_ + 2),
      targets_(tile_rows_, problem.architecture.widths.back()),
      weights_(tile_rows_),
      backward_(problem, ramps, network) {}

template <class T>
Index BlockPasses<T>::tile_count() const {
  return (std::ssize(rows_) + tile_rows_ - 1) / tile_rows_;
}

/// Tiles that memory cannot keep share the last slot, and all tiles share one input buffer.
template <class T>
Tile<T> BlockPasses<T>::tile(Index index) {
  const Index size = tile_rows_;
  const Index count = std::min(size, std::ssize(rows_) - index * size);
  const Index slot = std::min(index, problem_->tiling.kept_tiles - 1);
  Tile<T> whole{step_,
                rows_.subspan(index * size, count),
                std::span(weights_).first(count),
                kept_.levels().row_range(slot * size, slot * size + count),
                deltas_.levels().row_range(0, count),
                slopes_.levels().row_range(slot * size, slot * size + count)};
  whole.a.front() = input_[0].top(count);
  whole.a.back() = outputs_[top_ + 1].top(count);
  return whole;
}

template <class T>
void BlockPasses<T>::read_inputs(const Tile<T>& part) const {
  inputs_->read(part.rows, part.a[0]);
  const double noise = problem_->recipe.anchored.input_noise;
  if (noise > 0) add_noise(noise, part.keys(*problem_, Purpose::noise), part.a[0]);
}

template <class T>
void BlockPasses<T>::forward_hidden(const Tile<T>& part) const {
  const double dropout = problem_->recipe.anchored.dropout;
  for (int level = 1; level <= top_; ++level) {
    const bool has_ramps = level == 1 && ramps_->count() > 0;
    const bool is_smooth = network_->is_smooth(level - 1);
    const bool looks_up = level == 1 && network_->table().rows > 0;
    if (has_ramps || looks_up || is_smooth) {
      network_->affine(level - 1, part.a, part.a[level]);
      if (has_ramps) ramps_->add_product(part.a[0], part.a[1]);
      if (looks_up) network_->look_up(problem_->set.shard->sparse, part.rows, part.a[1]);
      network_->project(level - 1, part.a[level], part.slopes[level]);
    } else {
      network_->forward(level - 1, part.a);
    }
    if (dropout == 0) continue;
    const RowKeys draws = part.keys(*problem_, Purpose::dropout, level);
    drop_units(dropout, draws, part.a[level]);
    if (is_smooth) drop_units(dropout, draws, part.slopes[level]);
  }
}

template <class T>
void BlockPasses<T>::move_outputs(const Tile<T>& part, View<T> y, T step) const {
  network_->forward(top_, part.a);
  const model::LossFunction<T> loss = problem_->loss<T>();
  const std::vector<double>& targets = problem_->set.shard->targets;
  linalg::vectorised(0, y.rows, [&](Index i) {
    constexpr Index kAhead = 4;  // a block's rows are scattered
    if (!targets.empty() && i + kAhead < y.rows)
      linalg::prefetch(&targets[part.rows[i + kAhead] * y.cols], y.cols);
    part.weights[i] = static_cast<T>(problem_->set.weight(part.rows[i]));
    problem_->read_target(part.rows[i], y.row(i));
    loss.descend(part.a.back().row(i), y.row(i), step, part.delta.back().row(i));
  });
}

template <class T>
void BlockPasses<T>::anchor(std::span<const Index> rows, Index step, double logit_step,
                            Curvature<T>* curvature, const HeadSink& head, const Sums* sums) {
  if (sums != nullptr) backward_.begin(sums->hidden);
  rows_ = rows;
  step_ = step;
  if (ramps_->count() > 0) {
    ramps_->load(network_->weights(0).col_range(inputs_->width(), network_->layout().inputs(0)),
                 network_->activation(0).slope);
  }
  const auto move_step = static_cast<T>(logit_step);
  for (Index index = 0; index < tile_count(); ++index) {
    const Tile<T> whole = tile(index);
    model::for_each_slice(whole.size(), [&](Index begin, Index end) {
      const Tile<T> part = whole.slice(begin, end);
      const View<T> y = targets_.view().row_range(begin, end);
      read_inputs(part);
      forward_hidden(part);
      move_outputs(part, y, move_step);
      for (Index i = 0; i < part.size() && curvature != nullptr; ++i)
        curvature->add(part.weights[i], part.a.back().row(i), y.row(i), part.delta.back().row(i),
                       move_step);
      if (sums != nullptr) sums->tally->add(part.rows, part.a.back(), y);
    });
    head(whole.rows, whole.a[top_], weights_, whole.delta.back());
    if (sums == nullptr) continue;
    model::for_each_slice(whole.size(), [&](Index begin, Index end) {
      backward_.weigh_slice(whole.slice(begin, end), move_step);
    });
    backward_.add_tile(whole, index + 1 == tile_count());
  }
  if (sums != nullptr) backward_.finish();
}

template <class T>
void BlockPasses<T>::shift(const Sums& sums) {
  backward_.begin(sums.hidden);
  const auto logit_step = static_cast<T>(problem_->recipe.objective.logit_step);
  const Index last = tile_count() - 1;
  for (Index index = last; index >= 0; --index) {  // the last tile is still in the buffers
    const Tile<T> whole = tile(index);
    const bool was_kept = index == last || index < problem_->tiling.kept_tiles - 1;
    model::for_each_slice(whole.size(), [&](Index begin, Index end) {
      const Tile<T> part = whole.slice(begin, end);
      const View<T> y = targets_.view().row_range(begin, end);
      if (index != last) read_inputs(part);
      if (!was_kept) forward_hidden(part);
      move_outputs(part, y, logit_step);
      sums.tally->add(part.rows, part.a.back(), y);
      backward_.weigh_slice(part, logit_step);
    });
    backward_.add_tile(whole, index == 0);
  }
  backward_.finish();
}

template class BlockPasses<float>;
template class BlockPasses<double>;

}  // namespace bcdnet::solver
