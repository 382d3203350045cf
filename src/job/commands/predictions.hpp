// The CSV that `predict` writes.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "data/shard.hpp"
#include "model/model.hpp"

namespace bcdnet::job {

class PredictionFormatter {
 public:
  PredictionFormatter(const model::Model& model, const data::Shard& shard);

  std::string header() const;
  /// Appends a line for each sample in `outputs`, which are row-major and start at row `first`.
  void append_rows(std::int64_t first, std::span<const double> outputs, std::string& csv) const;

 private:
  const model::Model& model_;
  const data::Shard& shard_;
  bool probabilities_;
  std::vector<std::string> label_fields_;
};

}  // namespace bcdnet::job
