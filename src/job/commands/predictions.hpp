// The CSV that `predict` writes.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "data/shard.hpp"
#include "model/model.hpp"

namespace bcdnet::job {

struct ExtraColumns {
  std::optional<double> interval;  // its level
  bool outside = false;
};

class Predictions {
 public:
  Predictions(const model::Model& model, const data::Shard& shard, ExtraColumns extras);

  std::string header() const;
  /// Appends a line for each of the shard's rows, and calls `flush` after every few.
  void append_rows(std::string& csv, const std::function<void()>& flush) const;

 private:
  /// What a regression's rows hold for each target.
  std::vector<std::string> quantities() const;
  void append_row(std::int64_t row, std::span<double> values, std::string& csv) const;

  const model::Model& model_;
  const data::Shard& shard_;
  ExtraColumns extras_;
  bool probabilities_;
  std::vector<std::string> label_fields_;
};

}  // namespace bcdnet::job
