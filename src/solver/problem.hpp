#pragma once

#include <chrono>
#include <functional>

#include "comm/communicator.hpp"
#include "linalg/products.hpp"
#include "model/loss.hpp"
#include "model/model.hpp"
#include "solver/memory.hpp"
#include "solver/scaling.hpp"
#include "solver/training_set.hpp"

namespace bcdnet::solver {

inline double now_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

/// Adds its lifetime to a total.
class Stopwatch {
 public:
  explicit Stopwatch(double& total) : total_(&total) { *total_ -= now_seconds(); }
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() { *total_ += now_seconds(); }

 private:
  double* total_;
};

/// What passes between the training loop and the depths of a method on this rank.
struct Ledger {
  double solve_seconds = 0;
  int ridge_increases = 0;
  std::function<bool()> wants_to_stop;  // its answer travels with all statistics
  bool stop_agreed = false;             // some rank wanted to
  double flops_sent = 0;                // this rank's counter when the last statistics left
  double flops_of_all = 0;
};

/// All that is fixed for the length of a run.
struct Problem {
  comm::Communicator comm;
  Options options;  // with every choice filled in
  model::Architecture architecture;
  TrainingSet set;
  Scaling scaling;
  Tiling tiling;

  linalg::Rounding rounding() const {
    return options.execution.precision == Precision::bf16 ? linalg::Rounding::bf16
                                                          : linalg::Rounding::none;
  }

  template <class T>
  model::LossFunction<T> loss() const {
    return {*options.objective.loss, static_cast<T>(*options.objective.label_smoothing)};
  }

  /// What the outputs for the shard's row `row` are fitted to.
  template <class T>
  void read_target(Index row, std::span<T> y) const {
    const data::Shard& shard = *set.shard;
    if (shard.schema.task == Task::classification) return loss<T>().encode(shard.classes[row], y);
    const auto& [origin, unit] = scaling.targets;
    for (std::size_t k = 0; k < y.size(); ++k) {
      y[k] = static_cast<T>((shard.targets[row * y.size() + k] - origin[k]) / unit[k]);
    }
  }
};

}  // namespace bcdnet::solver
