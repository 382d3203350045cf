#include "solver/anchored/block_sums.hpp"

#include <cmath>

#include "solver/parameters.hpp"

namespace bcdnet::solver {
namespace {

template <class T>
Index largest_message(const model::Network<T>& network, Index tally) {
  const model::Layout& layout = network.layout();
  const int top = network.output_layer();
  Index step = tally + 1 + Moments<T>::message_size(layout.inputs(top), layout.outputs(top)) +
               layout.inputs(top) + 1 + Curvature<T>::sum_count(layout.outputs(top));
  for (int l = 0; l < top; ++l) {
    step += (l == 0 ? 2 : 1) * layout.outputs(l) + Moments<T>::message_size(layout.outputs(l), 0);
    if (l > 0) step += Moments<T>::message_size(layout.inputs(l), 0);
  }
  return std::max(step, Moments<T>::message_size(layout.inputs(0), 0));
}

template <class T>
Moments<T> moments_for(const Problem& problem, Index inputs) {
  return {inputs, 0, problem.tiling.tile_rows, problem.rounding()};
}

}  // namespace

template <class T>
BlockSums<T>::BlockSums(const Problem& problem, Ledger& ledger, const Owners& owners,
                        const Inputs<T>& inputs, Ramps<T>& ramps, Lookups<T>& lookups,
                        const model::Network<T>& network)
    : problem_(&problem),
      owners_(&owners),
      travels_together_(owners.is_replicated() || problem.recipe.anchored.one_collective),
      inputs_(&inputs),
      ramps_(&ramps),
      lookups_(&lookups),
      network_(&network),
      schedule_(problem.set, problem.recipe.anchored.blocks, problem.recipe.seed),
      passes_(problem, inputs, ramps, network),
      tally_(problem),
      curvature_(problem.loss<T>(), problem.architecture.widths.back()),
      exchange_(problem.comm, ledger, network.layout().offset(network.output_layer()),
                largest_message(network, tally_.size())),
      head_(network.layout().inputs(network.output_layer()), problem.architecture.widths.back(),
            problem.tiling.tile_rows, problem.rounding(),
            problem.recipe.anchored.head.held ? Moments<T>::Gram::left_out
                                              : Moments<T>::Gram::summed) {
  for (int level = 0; level <= network.output_layer(); ++level)
    means_.emplace_back(network.layout().inputs(level));
  if (!lookups.empty()) first_shifts_.resize(network.layout().outputs(0));
  if (problem.recipe.anchored.head.held) head_sample_ = moments_for<T>(problem, head_.inputs());
  for (int l = 0; l < network.output_layer(); ++l) {
    if (l > 0) layer_inputs_.push_back(moments_for<T>(problem, network.layout().inputs(l)));
    if (problem.recipe.anchored.metric.shift_damping > 0.0)
      layer_shifts_.push_back(moments_for<T>(problem, network.layout().outputs(l)));
  }
}

template <class T>
void BlockSums<T>::add_to_head(Index step, std::span<const Index> rows, View<const T> a,
                               std::span<const T> weights, View<const T> moves) {
  head_.add(a, weights, moves);
  if (!head_sample_ || !has_new_head_gram_) return;
  const RowKeys draws{Key(problem_->recipe.seed, Purpose::gram)[step][1],
                      problem_->set.shard->first_row, rows};
  const Index samples = std::max<Index>(problem_->recipe.anchored.metric.samples / 4, 256);
  const double share =
      static_cast<double>(samples * blocks()) / static_cast<double>(problem_->set.total);
  draw_share(share, draws, weights.first(a.rows), sample_weights_);
  head_sample_->add(a, sample_weights_);
}

template <class T>
std::vector<Moments<T>*> BlockSums<T>::begin_head(const Wanted& wanted) {
  std::vector<Moments<T>*> all{&head_};
  has_new_head_gram_ = !head_sample_ || wanted.head_gram;
  if (head_sample_ && wanted.head_gram) all.push_back(&*head_sample_);
  for (Moments<T>* moments : all) moments->begin(means_.back());
  return all;
}

template <class T>
std::vector<Moments<T>*> BlockSums<T>::begin_metrics() {
  std::vector<Moments<T>*> all;
  for (std::size_t l = 0; l < layer_inputs_.size(); ++l)
    all.emplace_back(&layer_inputs_[l])->begin(means_[l + 1]);
  for (Moments<T>& moments : layer_shifts_)
    all.emplace_back(&moments)->begin(std::vector<T>(moments.inputs()));
  return all;
}

/// The layer's sums leave for its owners, while the backward pass goes on to the layers before it.
template <class T>
void BlockSums<T>::complete_layer(int layer, bool with_metrics) {
  const View<const T> cross = network_->layout().layer(exchange_.cross_terms(), layer);
  for (Index i = 0; layer == 0 && i < std::ssize(first_shifts_); ++i)
    first_shifts_[i] = cross[i][cross.cols - 1];
  if (travels_together_) return;
  std::vector<typename Exchange<T>::Owned> metrics;
  if (with_metrics && layer > 0)
    metrics.push_back({&layer_inputs_[layer - 1], owners_->keeper_of_inputs(layer)});
  if (with_metrics && !layer_shifts_.empty())
    metrics.push_back({&layer_shifts_[layer], owners_->keeper_of_shifts(layer)});
  exchange_.send(owners_->parts(layer), metrics);
}

template <class T>
void BlockSums<T>::measure(Index step, const Wanted& wanted) {
  const bool shifts = wanted.shifts && network_->output_layer() > 0;
  const bool curved = wanted.head && problem_->recipe.anchored.head.bounds_step;
  typename Exchange<T>::Statistics statistics{.cross_terms = shifts && travels_together_};
  typename BlockPasses<T>::Sums sums{&tally_, {shifts ? exchange_.cross_terms() : nullptr}};
  sums.hidden.on_layer = [&](int layer) { complete_layer(layer, wanted.metrics); };
  if (shifts && !lookups_->empty()) sums.hidden.lookups = lookups_;
  if (wanted.head) statistics.moments = begin_head(wanted);
  if (shifts && wanted.metrics) {
    sums.hidden.inputs = layer_inputs_;
    sums.hidden.shifts = layer_shifts_;
    for (Moments<T>* moments : begin_metrics()) {
      if (travels_together_) statistics.moments.push_back(moments);
    }
  }

  if (wanted.head) {
    lookups_->fetch(schedule_.rows(step));
    passes_.anchor(
        schedule_.rows(step), step, wanted.logit_step, curved ? &curvature_ : nullptr,
        [&](auto... tile) { add_to_head(step, tile...); }, wanted.loss ? &sums : nullptr);
  } else {
    passes_.shift(sums);
  }

  scalars_.clear();
  if (wanted.loss) {
    scalars_ = tally_.take();
    std::ranges::copy(passes_.take_unit_sums(), std::back_inserter(scalars_));
    std::ranges::copy(first_shifts_, std::back_inserter(scalars_));
    scalars_.push_back(wanted.penalty);
  }
  const std::size_t kept = scalars_.size();
  if (curved) std::ranges::copy(curvature_.take(), std::back_inserter(scalars_));
  statistics.scalars = scalars_;
  wanted.loss || travels_together_ ? exchange_.sum(statistics) : exchange_.sum_for_root(statistics);
  if (curved) curvature_bound_ = curvature_.bound(std::span(scalars_).subspan(kept));
  scalars_.resize(kept);
  if (shifts) take_means();
}

template <class T>
void BlockSums<T>::take_means() {
  auto sum = scalars_.begin() + tally_.size();
  for (std::vector<T>& level : std::span(means_).subspan(1)) {
    for (T& mean : level) {
      const auto fresh = static_cast<T>(*sum++ / Tally<T>::weight(scalars_));
      if (std::isfinite(fresh)) mean = fresh;  // an undone step must leave no NaN behind
    }
  }
}

template <class T>
Moments<T> BlockSums<T>::measure_input() {
  const Index width = network_->layout().inputs(0);
  Moments<T> moments = moments_for<T>(*problem_, width);
  std::ranges::copy(inputs_->mean(), moments.mean().begin());
  Matrix<T> tile(problem_->tiling.tile_rows, width);
  std::vector<T> weights(tile.rows());
  for_each_tile(problem_->gram_sample(), tile.rows(), [&](std::span<const Index> rows) {
    std::ranges::transform(rows, weights.begin(),
                           [&](Index row) { return static_cast<T>(problem_->set.weight(row)); });
    const View<T> x = tile.view().top(std::ssize(rows));
    inputs_->read(rows, x.left(inputs_->width()));
    ramps_->expand(x, x.col_range(inputs_->width(), width));
    moments.add(x, weights);
  });
  exchange_.sum({.moments = {&moments}});
  return moments;
}

template <class T>
void BlockSums<T>::guess_means() {
  const model::LevelBuffers<T> guess = levels_for_input(*network_, inputs_->mean());
  for (int level = 0; level < std::ssize(means_); ++level)
    std::ranges::copy(guess[level].row(0), means_[level].begin());
}

template <class T>
void BlockSums<T>::visit_state(StateVisitor& visitor) {
  visitor.values("centre.head", means_.back());
  if (head_sample_) {
    visitor.values("head_gram.mean", head_sample_->mean());
    visitor.matrix("head_gram.covariance", head_sample_->covariance());
  }
  for (std::size_t l = 0; l < layer_inputs_.size(); ++l)
    visitor.values("centre." + std::to_string(l + 1), means_[l + 1]);
}

template class BlockSums<float>;
template class BlockSums<double>;

}  // namespace bcdnet::solver
