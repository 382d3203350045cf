#include "solver/anchored/backward_pass.hpp"

#include "linalg/loops.hpp"

namespace bcdnet::solver {
namespace {

/// Calls add_row(i, partial sums) on a slice's rows. So few rows lose nothing in the precision T.
template <class T, class AddRow>
void sum_rows(Index rows, std::span<double> sums, AddRow add_row) {
  std::vector<T> partial(sums.size());
  linalg::vectorised(0, rows, [=, to = partial.data()](Index i) { add_row(i, to); });
  for (std::size_t j = 0; j < sums.size(); ++j) sums[j] += partial[j];
}

}  // namespace

template <class T>
BackwardPass<T>::BackwardPass(const Problem& problem, Ramps<T>& ramps,
                              const model::Network<T>& network)
    : problem_(&problem),
      ramps_(&ramps),
      network_(&network),
      top_(network.output_layer()),
      weights_(top_ + 1) {
  if (problem.recipe.anchored.shift_threshold > 0.0)
    sampler_.emplace(problem, network.architecture());
  for (int l = 0; l < top_; ++l) {
    shift_sums_.emplace_back(network.layout().outputs(l));
    unit_sums_.emplace_back(network.layout().outputs(l));
  }
}

template <class T>
void BackwardPass<T>::begin(const Sums& sums) {
  sums_ = sums;
  has_cross_terms_ = false;
  for (int level = 1; sums.cross_terms != nullptr && level <= top_; ++level) {
    weights_[level].pack(network_->weights(level),
                         level == top_ ? linalg::Rounding::none : problem_->rounding());
  }
}

template <class T>
void BackwardPass<T>::weigh_slice(const Tile<T>& part, T logit_step) {
  if (sums_.cross_terms == nullptr) return;
  for (Index i = 0; i < part.size(); ++i) {
    const T scale = part.weights[i] / logit_step;
    for (T& move : part.delta.back().row(i)) move *= scale;
  }
  for (int level = 1; level <= top_; ++level) {
    sum_rows<T>(part.size(), unit_sums_[level - 1].mine(),
                [a = part.a[level], weights = part.weights](Index i, T* sums) {
                  linalg::add_scaled(weights[i], a[i], sums, a.cols);
                });
  }
}

/// δ_l = h'(z_l) ⊙ (δ_{l+1} W_{l+1} + the δ of each level that a skip carries level l to).
template <class T>
void BackwardPass<T>::shift_level(int level, const Tile<T>& part) {
  const View<T> delta = part.delta[level];
  weights_[level].multiply(part.delta[level + 1], delta);
  for (const Skip& skip : problem_->architecture.skips) {
    if (skip.from == level) linalg::add_scaled(1, part.delta[skip.to], delta);
  }
  const double dropout = problem_->recipe.anchored.dropout;
  const T gain = dropout_gain<T>(dropout);
  const model::ClampedAffine<T> h = network_->activation(level - 1);
  const T slope = gain * h.slope;
  const T low = gain * h.low;
  const T high = gain * h.high;
  const T dropped = dropout > 0 ? 0 : low;
  const View<const T> slopes = network_->is_smooth(level - 1) ? part.slopes[level] : View<T>{};
  sum_rows<T>(delta.rows, shift_sums_[level - 1].mine(), [=, a = part.a[level]](Index i, T* sums) {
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
  });
}

template <class T>
Tile<T> BackwardPass<T>::sample_of(const Tile<T>& whole) {
  Tile<T> chosen = sampler_->choose(whole);
  linalg::parallel_for(chosen.size(), ShiftSampler<T>::kRowMultiple, [&](Index begin, Index end) {
    sampler_->gather(whole, chosen, begin, end);
  });
  return chosen;
}

/// Layer by layer, so that a shift is used while it is in cache, and so that the last tile
/// completes one layer's sums long before the next one's.
template <class T>
void BackwardPass<T>::add_tile(const Tile<T>& whole, bool is_last) {
  if (sums_.cross_terms == nullptr) return;
  const Tile<T> shifted = sampler_ ? sample_of(whole) : whole;
  const linalg::Write write =
      std::exchange(has_cross_terms_, true) ? linalg::Write::add : linalg::Write::overwrite;
  if (!sums_.inputs.empty()) draw_for_grams(whole, input_weights_);
  if (!sums_.shifts.empty()) {
    draw_for_grams(shifted, shift_weights_);
    // A shift carries its sample's weight, which its square would count twice.
    for (T& weight : shift_weights_) weight = weight > 0 ? 1 / weight : 0;
  }
  for (int l = top_ - 1; l >= 0; --l) {
    model::for_each_slice(
        shifted.size(),
        [&](Index begin, Index end) { shift_level(l + 1, shifted.slice(begin, end)); },
        sampler_ ? ShiftSampler<T>::kRowMultiple : model::kLeastSliceRows);
    add_cross_term(l, shifted, write);
    add_grams(l, whole, shifted);
    if (is_last) finish_layer(l);
  }
}

template <class T>
void BackwardPass<T>::add_cross_term(int layer, const Tile<T>& shifted, linalg::Write write) {
  const View<T> cross =
      network_->layout().layer(sums_.cross_terms, layer).left(shifted.a[layer].cols);
  linalg::multiply(linalg::transposed(shifted.delta[layer + 1]), shifted.a[layer], cross, write,
                   problem_->rounding());
  if (layer > 0) return;
  if (ramps_->count() > 0) ramps_->add_cross_term(shifted.a[0], shifted.delta[1]);
  if (sums_.lookups != nullptr) sums_.lookups->add(shifted.rows, shifted.delta[1]);
}

template <class T>
void BackwardPass<T>::add_grams(int layer, const Tile<T>& whole, const Tile<T>& shifted) {
  if (layer > 0 && !sums_.inputs.empty()) {
    sums_.inputs[layer - 1].add(whole.a[layer],
                                weighed_by_shifts(input_weights_, whole.delta[layer + 1], 1));
  }
  if (sums_.shifts.empty()) return;
  const View<const T> shifts = shifted.delta[layer + 1];
  sums_.shifts[layer].add(shifts, weighed_by_shifts(shift_weights_, shifts, -1));
}

/// Zero for the rows outside this step's --gram-samples.
template <class T>
void BackwardPass<T>::draw_for_grams(const Tile<T>& tile, std::vector<T>& weights) const {
  const AnchoredRecipe& anchored = problem_->recipe.anchored;
  const Index block_size = problem_->set.total / anchored.blocks;
  const double fraction =
      static_cast<double>(anchored.metric.samples) / static_cast<double>(block_size);
  draw_share<T>(fraction, tile.keys(*problem_, Purpose::gram), tile.weights.first(tile.size()),
                weights);
}

/// Where a few samples have most of the error, the inputs' metric then describes those, and the
/// shifts' metric is not theirs alone.
template <class T>
std::span<T> BackwardPass<T>::weighed_by_shifts(std::span<T> weights, View<const T> shifts,
                                                int power) {
  constexpr T kShortest = 1e-9;
  if (!problem_->recipe.anchored.metric.weighs_samples) return weights;
  weighed_.resize(weights.size());
  linalg::vectorised(0, shifts.rows, [=, weighed = weighed_.data()](Index i) {
    const T* shift = shifts[i];
    T squares = 0;
#pragma omp simd reduction(+ : squares)
    for (Index j = 0; j < shifts.cols; ++j) squares += shift[j] * shift[j];
    const T length = std::sqrt(squares) + kShortest;
    weighed[i] = power > 0 ? weights[i] * length : weights[i] / length;
  });
  return weighed_;
}

template <class T>
void BackwardPass<T>::finish_layer(int layer) {
  const View<T> cross = network_->layout().layer(sums_.cross_terms, layer);
  const std::vector<double> sums = shift_sums_[layer].take();
  for (Index i = 0; i < cross.rows; ++i) cross[i][cross.cols - 1] = static_cast<T>(sums[i]);
  if (layer == 0 && ramps_->count() > 0)
    ramps_->take_cross_term(cross.col_range(cross.cols - 1 - ramps_->count(), cross.cols - 1));
  if (sums_.on_layer) sums_.on_layer(layer);
}

/// A rank without a sample in the block must take part in every sum.
template <class T>
void BackwardPass<T>::finish() {
  if (sums_.cross_terms == nullptr || has_cross_terms_) return;
  for (int l = top_ - 1; l >= 0; --l) {
    linalg::fill(network_->layout().layer(sums_.cross_terms, l), 0);
    finish_layer(l);
  }
}

template <class T>
std::vector<double> BackwardPass<T>::take_unit_sums() {
  std::vector<double> sums;
  for (ThreadSums<double>& level : unit_sums_)
    std::ranges::copy(level.take(), std::back_inserter(sums));
  return sums;
}

template class BackwardPass<float>;
template class BackwardPass<double>;

}  // namespace bcdnet::solver
