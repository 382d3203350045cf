// The CSV that `predict` writes.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "model/model.hpp"

namespace bcdnet::report {

class PredictionFormatter {
 public:
  explicit PredictionFormatter(const model::Model& model);

  std::string header() const;
  /// Appends a line for each sample in `outputs`, which are row-major.
  void append_rows(std::span<const double> outputs, std::string& csv) const;

 private:
  const model::Model& model_;
  bool probabilities_;
  std::vector<std::string> label_fields_;
};

}  // namespace bcdnet::report
