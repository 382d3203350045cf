// What `predict` says of each row, in any format.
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
  std::optional<std::int64_t> steps{};
};

struct PredictedRow {
  std::optional<std::int64_t> label;  // the likeliest class
  /// For each quantity, one for each of the schema's `predicted_names`. NaN is missing.
  std::span<const double> values;
  std::optional<int> outside;
  std::span<const std::string> kept;
  std::int64_t sample = 0;  // under --steps: the row that it started from, and the step, from 1
  std::int64_t step = 0;
};

struct Predictions {
  const model::Model& model;
  const data::Shard& shard;
  ExtraColumns extras;

  /// What a row holds for each target or class, such as "prediction" and "lower".
  std::vector<std::string> quantities() const;
  /// Local, and in the shard's order.
  void for_each_row(const std::function<void(const PredictedRow&)>& visit) const;

  /// Under --steps: how many of this rank's rows have gone far from the training data so far.
  mutable std::int64_t strayed = 0;

 private:
  void for_each_step(const std::function<void(const PredictedRow&)>& visit) const;
};

}  // namespace bcdnet::job
