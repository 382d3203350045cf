// Calibrates a model's intervals on held-out errors. docs/trust.md has the rule.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "linalg/matrix.hpp"
#include "model/trust/calibration.hpp"

namespace bcdnet::solver {

/// A row for each held-out sample. All values are as the networks see them.
struct HeldOutErrors {
  std::vector<std::int64_t> variables;  // those that the scale may depend on, as a ramp counts them
  View<const double> values;            // of these
  View<const double> weights;           // one column
  // The rest has a column for each output.
  View<const double> unseen;      // absolute errors of networks that did not train on the sample
  View<const double> seen;        // those of the final model, which may have
  View<const double> deviations;  // of its members
  double trained_share = 1;       // of all samples, what one of the former trained on
};

model::Calibration calibrate_intervals(const HeldOutErrors& errors);

}  // namespace bcdnet::solver
