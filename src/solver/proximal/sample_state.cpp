#include "solver/proximal/sample_state.hpp"

#include "linalg/loops.hpp"
#include "solver/setup/settings.hpp"

namespace bcdnet::solver {

template <class T>
SampleState<T>::SampleState(const Problem& problem, const model::Network<T>& network)
    : known_zero(problem.architecture.layers()),
      problem_(&problem),
      network_(&network),
      reader_(*problem.set.shard, problem.scaling.mean, problem.scaling.scale),
      a_(problem.architecture, std::ssize(problem.set.rows), 1, network.output_layer() + 2),
      u_(problem.architecture, std::ssize(problem.set.rows), 1, network.output_layer() + 1),
      tile_(problem.architecture, problem.tiling.tile_rows, 0, network.output_layer() + 2) {
  weights_.reserve(problem.set.rows.size());
  for (const Index row : problem.set.rows)
    weights_.push_back(static_cast<T>(problem.set.weight(row)));
}

template <class T>
void SampleState<T>::for_each_tile(Input input, const Body& local, const Body& gather) const {
  const std::span<const Index> rows = problem_->set.rows;
  for (Index first = 0; first < std::ssize(rows); first += problem_->tiling.tile_rows) {
    const Index count = std::min(problem_->tiling.tile_rows, std::ssize(rows) - first);
    Samples<T> tile{rows.subspan(first, count), std::span(weights_).subspan(first, count),
                    a_.levels().row_range(first, first + count),
                    u_.levels().row_range(first, first + count),
                    tile_.levels().row_range(0, count)};
    tile.a[0] = tile.scratch[0];
    model::for_each_slice(count, [&](Index begin, Index end) {
      const Samples<T> slice = tile.slice(begin, end);
      if (input == Input::needed) reader_.read(slice.rows, slice.a[0]);
      local(slice);
    });
    if (gather) gather(tile);
  }
}

template <class T>
void SampleState<T>::subtract_variables(int layer, const Samples<T>& samples, View<T> affine) {
  linalg::for_each_row(affine, [=, a = samples.a[layer + 1], u = samples.u[layer + 1]](Index i) {
    linalg::add_scaled(T{-1}, a[i], affine[i], affine.cols);
    if (u.data != nullptr) linalg::add_scaled(T{1}, u[i], affine[i], affine.cols);
  });
}

template <class T>
View<T> SampleState<T>::residual(int layer, const Samples<T>& samples) const {
  const View<T> r = samples.scratch[layer + 1];
  network_->affine(layer, samples.a, r);
  subtract_variables(layer, samples, r);
  return r;
}

template <class T>
void SampleState<T>::visit_state(StateVisitor& visitor) {
  known_zero.assign(known_zero.size(), false);
  constexpr auto kScope = StateVisitor::Scope::per_sample;
  for (int level = 1; level <= network_->output_layer() + 1; ++level) {
    visitor.matrix("a." + std::to_string(level), a_[level], kScope);
    if (level <= network_->output_layer())
      visitor.matrix("u." + std::to_string(level), u_[level], kScope);
  }
}

template <class T>
double weighted_dot(std::span<const T> weights, ConstView<T> x, ConstView<T> y) {
  double sum = 0;
  linalg::vectorised(0, x.rows, [&](Index i) {
    sum += static_cast<double>(weights[i]) * linalg::dot(x[i], y[i], x.cols);
  });
  return sum;
}

double penalty_weight(const Problem& problem, int layer) {
  const double gamma = item(problem.recipe.proximal.gamma, layer);
  return layer == problem.architecture.hidden_layers() ? gamma / problem.recipe.objective.logit_step
                                                       : gamma;
}

template class SampleState<float>;
template class SampleState<double>;
template double weighted_dot<float>(std::span<const float>, View<const float>, View<const float>);
template double weighted_dot<double>(std::span<const double>, View<const double>,
                                     View<const double>);

}  // namespace bcdnet::solver
