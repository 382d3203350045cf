// A regression's outputs, one by one.
#pragma once

#include <string>
#include <vector>

#include "data/schema.hpp"
#include "model/scoring/evaluation.hpp"

namespace bcdnet::report {

struct OutputLabel {
  std::string units{};
  /// If it is a point of a profile: the variable, and where along which axis it lies.
  std::string variable{};
  std::string axis{};
  double coordinate = 0;
};

/// For each target.
std::vector<OutputLabel> output_labels(const data::Schema& schema);

/// Up to `count` targets, by falling RMSE over their own deviation. Constants are left out.
std::vector<std::size_t> worst_targets(const model::Evaluation& evaluation, std::size_t count);

/// For the log: the worst of several outputs, in their units.
std::vector<std::string> table_of_outputs(const model::Evaluation& evaluation,
                                          const data::Schema& schema);

}  // namespace bcdnet::report
