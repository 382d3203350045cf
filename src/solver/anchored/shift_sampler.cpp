#include "solver/anchored/shift_sampler.hpp"

#include <cmath>

#include "linalg/loops.hpp"

namespace bcdnet::solver {

template <class T>
ShiftSampler<T>::ShiftSampler(const Problem& problem, const model::Architecture& architecture)
    : problem_(&problem),
      capacity_(problem.tiling.tile_rows + kRowMultiple),
      a_(architecture, capacity_, 0, architecture.layers()),
      deltas_(architecture, capacity_, 1, architecture.layers() + 1),
      slopes_(architecture, capacity_, 1, end_of_slopes(architecture)),
      sources_(capacity_),
      rows_(capacity_),
      weights_(capacity_) {}

template <class T>
Tile<T> ShiftSampler<T>::choose(const Tile<T>& whole) {
  const auto threshold = static_cast<T>(problem_->recipe.anchored.shift_threshold);
  const RowKeys draws = whole.keys(*problem_, Purpose::shifts);
  const View<const T> residuals = whole.delta.back();
  Index count = 0;
  const auto keep = [&](Index source, T weight) {
    sources_[count] = source;
    rows_[count] = whole.rows[source];
    weights_[count++] = weight;
  };
  for (Index i = 0; i < whole.size(); ++i) {
    const T length = std::sqrt(linalg::dot(residuals[i], residuals[i], residuals.cols));
    const T chance = std::min<T>(length / (whole.weights[i] * threshold), 1);
    if (draws[i].uniform() < chance) keep(i, whole.weights[i] / chance);
  }
  while (count % kRowMultiple != 0) keep(sources_[0], 0);
  return Tile<T>{whole.step, rows_, weights_, a_.levels(), deltas_.levels(), slopes_.levels()}
      .slice(0, count);
}

template <class T>
void ShiftSampler<T>::gather(const Tile<T>& whole, const Tile<T>& chosen, Index begin,
                             Index end) const {
  const auto copy_rows = [&](const model::Levels<T>& from, const model::Levels<T>& to) {
    for (std::size_t level = 0; level < to.size(); ++level) {
      for (Index i = begin; i < end && to[level].data != nullptr; ++i)
        std::ranges::copy(from[level].row(sources_[i]), to[level][i]);
    }
  };
  copy_rows(whole.a, chosen.a);
  copy_rows(whole.slopes, chosen.slopes);
  for (Index i = begin; i < end; ++i) {
    const T gain = chosen.weights[i] / whole.weights[sources_[i]];
    std::ranges::transform(whole.delta.back().row(sources_[i]), chosen.delta.back()[i],
                           [=](T residual) { return gain * residual; });
  }
}

template class ShiftSampler<float>;
template class ShiftSampler<double>;

}  // namespace bcdnet::solver
