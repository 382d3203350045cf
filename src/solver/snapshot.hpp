#pragma once

#include "model/model.hpp"

namespace bcdnet::solver {

/// A model that a run keeps beside its result.
struct Snapshot {
  model::Model model;
  double value = 0;  // a linear model's penalty, or the loss by which an epoch was picked
};

}  // namespace bcdnet::solver
