// Ridge and lasso, for least squares and for the softmax, by coordinate descent on one rank.
#pragma once

#include <memory>

#include "model/model.hpp"
#include "solver/recipe.hpp"
#include "solver/setup/training_set.hpp"

namespace bcdnet::solver {

/// Linear models of the standardised inputs under an ever weaker penalty, each from the last.
class LinearPath {
 public:
  static constexpr int kSteps = 24;

  /// `set` must hold all the training rows.
  LinearPath(const TrainingSet& set, Shrinkage shrinkage);
  LinearPath(const LinearPath&) = delete;
  LinearPath& operator=(const LinearPath&) = delete;
  ~LinearPath();

  /// Fits the next model.
  void advance();
  /// Of that model: λ in mean loss + λ Σ |w|, or + ½ λ Σ w². Targets are standardised too.
  double penalty() const;
  model::Model model(bool double_precision) const;

 private:
  class Descent;
  std::unique_ptr<Descent> descent_;
};

}  // namespace bcdnet::solver
