#include "solver/anchored/block_sums.hpp"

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
    step += Moments<T>::message_size(layout.outputs(l), 0);
    if (l > 0) step += layout.inputs(l) + Moments<T>::message_size(layout.inputs(l), 0);
  }
  return std::max(step, Moments<T>::message_size(layout.inputs(0), 0));
}

template <class T>
Moments<T> moments_for(const Problem& problem, Index inputs) {
  return {inputs, 0, problem.tiling.tile_rows, problem.rounding()};
}

}  // namespace

template <class T>
BlockSums<T>::BlockSums(const Problem& problem, Ledger& ledger, const Inputs<T>& inputs,
                        Ramps<T>& ramps, Lookups<T>& lookups, const model::Network<T>& network)
    : problem_(&problem),
      inputs_(&inputs),
      ramps_(&ramps),
      lookups_(&lookups),
      network_(&network),
      schedule_(problem.set, problem.recipe.anchored.blocks, problem.recipe.seed),
      passes_(problem, inputs, ramps, network),
      tally_(problem),
      curvature_(problem.loss<T>(), problem.architecture.widths.back()),
      exchange_(problem.comm, ledger, network.layout().offset(network.output_layer()),
                largest_message(network, tally_.size()) + lookups.count_size(),
                lookups.most_cross_size()),
      head_(network.layout().inputs(network.output_layer()), problem.architecture.widths.back(),
            problem.tiling.tile_rows, problem.rounding(),
            problem.recipe.anchored.head.held ? Moments<T>::Gram::left_out
                                              : Moments<T>::Gram::summed) {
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
void BlockSums<T>::count_lookups_alone(Index step) {
  scalars_.clear();
  lookups_->count(schedule_.rows(step), scalars_);
  exchange_.sum({.scalars = scalars_});
  lookups_->begin(scalars_, cross_terms());
}

template <class T>
void BlockSums<T>::measure(Index step, const Wanted& wanted) {
  const bool shifts = wanted.shifts && network_->output_layer() > 0;
  const bool curved = wanted.head && problem_->recipe.anchored.head.bounds_step;
  typename Exchange<T>::Statistics statistics{.cross_terms = shifts};
  typename BlockPasses<T>::Sums sums{&tally_, {shifts ? cross_terms() : nullptr}};
  if (shifts && !lookups_->empty()) {
    if (wanted.head) count_lookups_alone(step);
    sums.hidden.lookups = lookups_;
    statistics.front = lookups_->cross_size();
  }
  if (wanted.head) statistics.moments.push_back(&head_);
  has_new_head_gram_ = !head_sample_ || wanted.head_gram;
  if (wanted.head && head_sample_ && wanted.head_gram) {
    std::ranges::copy(head_.mean(), head_sample_->mean().begin());
    statistics.moments.push_back(&*head_sample_);
  }
  if (shifts && wanted.metrics) {
    sums.hidden.inputs = layer_inputs_;
    sums.hidden.shifts = layer_shifts_;
    for (Moments<T>& moments : layer_inputs_) statistics.moments.push_back(&moments);
    for (Moments<T>& moments : layer_shifts_) {
      std::ranges::fill(moments.mean(), 0);
      statistics.moments.push_back(&moments);
    }
  }
  for (Moments<T>* moments : statistics.moments) moments->begin();

  if (wanted.head) {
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
    scalars_.push_back(wanted.penalty);
  }
  const std::size_t kept = scalars_.size();
  if (curved) std::ranges::copy(curvature_.take(), std::back_inserter(scalars_));
  const std::size_t counted = scalars_.size();
  const bool counts = !wanted.loss && !lookups_->empty();  // for the shifts that follow
  if (counts) lookups_->count(schedule_.rows(step), scalars_);
  statistics.scalars = scalars_;
  exchange_.sum(statistics);
  if (curved)
    curvature_bound_ = curvature_.bound(std::span(scalars_).subspan(kept, counted - kept));
  if (counts) lookups_->begin(std::span(scalars_).subspan(counted), cross_terms());
  scalars_.resize(kept);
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
  std::ranges::copy(guess[network_->output_layer()].row(0), head_.mean().begin());
  for (int l = 1; l < network_->output_layer(); ++l)
    std::ranges::copy(guess[l].row(0), layer_inputs_[l - 1].mean().begin());
}

template <class T>
void BlockSums<T>::visit_state(StateVisitor& visitor) {
  visitor.values("centre.head", head_.mean());
  if (head_sample_) {
    visitor.values("head_gram.mean", head_sample_->mean());
    visitor.matrix("head_gram.covariance", head_sample_->covariance());
  }
  for (std::size_t l = 0; l < layer_inputs_.size(); ++l)
    visitor.values("centre." + std::to_string(l + 1), layer_inputs_[l].mean());
}

template class BlockSums<float>;
template class BlockSums<double>;

}  // namespace bcdnet::solver
