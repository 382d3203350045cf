#pragma once

#include <span>
#include <vector>

#include "model/inference/point_model.hpp"

namespace bcdnet::model {

/// Runs a model of --advance in a loop, as a solver would. One thread may use it.
class Stepper {
 public:
  explicit Stepper(const Model& model)
      : state_(model.transforms.state),
        point_(point_model_of(model)),
        scratch_(std::visit([](const auto& any) { return any.scratch_size(); }, point_)) {}

  /// Predicts from the inputs `x`, and makes the outputs their state. False if that fails.
  bool step(std::span<double> x, PointResults out) {
    const bool has_worked = std::visit(
        [&](const auto& any) { return any.evaluate(x.data(), out, scratch_.data()); }, point_);
    for (std::size_t k = 0; k < state_.size(); ++k) x[state_[k].input] = out.y[k];
    return has_worked;
  }

 private:
  std::vector<Increment> state_;
  AnyPointModel point_;
  std::vector<double> scratch_;
};

}  // namespace bcdnet::model
