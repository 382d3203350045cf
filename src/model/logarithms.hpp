// Columns that a network sees, or predicts, as logarithms.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace bcdnet::model {

/// log(x + offset). The offset is 0, unless the training data held zeros.
struct Logarithm {
  std::int64_t index = 0;  // among the inputs, or among the targets
  double offset = 0;

  bool operator==(const Logarithm&) const = default;

  bool takes(double x) const { return x > 0 || (x == 0 && offset > 0); }
  double of(double x) const { return std::log(x + offset); }
  double inverse(double z) const { return std::max(std::exp(z) - offset, 0.0); }
  double slope(double x) const { return 1 / (x + offset); }
  double inverse_slope(double z) const { return inverse(z) > 0 ? std::exp(z) : 0; }
  const char* domain() const { return offset > 0 ? "0 or more" : "more than 0"; }
};

/// Each list ascends by index.
struct Logarithms {
  std::vector<Logarithm> inputs;
  std::vector<Logarithm> targets;

  bool operator==(const Logarithms&) const = default;

  bool empty() const { return inputs.empty() && targets.empty(); }
  /// Takes one sample's outputs to the user's units.
  void undo(double* outputs) const {
    for (const Logarithm& log : targets) outputs[log.index] = log.inverse(outputs[log.index]);
  }
};

}  // namespace bcdnet::model
