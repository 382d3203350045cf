// The CSV that `predict` writes.
#pragma once

#include <string>
#include <vector>

#include "job/commands/predictions.hpp"

namespace bcdnet::job {

class PredictedCsv {
 public:
  explicit PredictedCsv(const Predictions& predictions);

  std::string header() const;
  void append(const PredictedRow& row, std::string& csv) const;

 private:
  const Predictions& predictions_;
  std::vector<std::string> label_fields_;
};

}  // namespace bcdnet::job
