#include "solver/tally.hpp"

#include <utility>

#include "linalg/loops.hpp"

namespace bcdnet::solver {

template <class T>
ThreadSums<T>::ThreadSums(Index count)
    : count_(count), by_thread_(linalg::available_threads(), linalg::whole_cache_lines<T>(count)) {}

template <class T>
std::span<T> ThreadSums<T>::mine() {
  return by_thread_.view().row(linalg::thread_index()).first(count_);
}

template <class T>
std::vector<T> ThreadSums<T>::take() {
  std::vector<T> total(count_);
  for (Index thread = 0; thread < by_thread_.rows(); ++thread) {
    for (Index j = 0; j < count_; ++j) total[j] += std::exchange(by_thread_[thread][j], 0);
  }
  return total;
}

template <class T>
Tally<T>::Tally(const Problem& problem)
    : problem_(&problem),
      scorer_(*problem.set.shard, *problem.options.objective.loss, problem.scaling.targets),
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

template class ThreadSums<float>;
template class ThreadSums<double>;
template class Tally<float>;
template class Tally<double>;

}  // namespace bcdnet::solver
