#include "solver/statistics/tally.hpp"

namespace bcdnet::solver {

template <class T>
Tally<T>::Tally(const Problem& problem)
    : problem_(&problem),
      scorer_(*problem.set.shard,
              {problem.recipe.objective.loss, 0, problem.recipe.objective.quantile},
              problem.scaling.targets,
              pinned_targets(*problem.set.shard, problem.recipe.objective.loss)),
      sums_(size()) {}

template <class T>
void Tally<T>::add(std::span<const Index> rows, View<const T> outputs, View<T> y) {
  const model::LossFunction<T> loss = problem_->loss<T>();
  const std::span<double> sums = sums_.mine();
  for (Index i = 0; i < outputs.rows; ++i) {
    const double weight = problem_->set.weight(rows[i]);
    problem_->read_target(rows[i], y.row(i));
    sums[0] += weight;
    sums[1] += weight * loss.value(outputs.row(i), y.row(i));
    scorer_.add(rows[i], outputs.row(i), y.row(i), sums.subspan(kOwnSums));
  }
}

template <class T>
double Tally<T>::untrained_loss(std::span<const double> sums) const {
  const data::Schema& schema = problem_->set.shard->schema;
  return problem_->loss<T>().baseline(schema.task, schema.outputs(),
                                      scorer_.mean_squared_targets(sums.subspan(kOwnSums)));
}

template class Tally<float>;
template class Tally<double>;

}  // namespace bcdnet::solver
