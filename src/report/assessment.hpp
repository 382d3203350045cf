#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/evaluation.hpp"

namespace bcdnet::report {

/// One regression target on evenly spaced samples.
struct Fit {
  std::vector<double> actual;
  std::vector<double> predicted;
};

/// How the saved model does on each split, and where it errs: on the test split, or else on all
/// the training data.
struct Assessment {
  model::Evaluation train;
  std::optional<model::Evaluation> validation, test;
  std::vector<std::int64_t> confusion;  // [true, predicted]; empty if the classes are too many
  std::vector<Fit> fits;                // for the first few targets
};

/// Collective. `validation_rows` are those of `train` that were held out, ascending.
Assessment assess(const comm::Communicator& comm, const model::Model& model,
                  const data::Shard& train, std::span<const std::int64_t> validation_rows,
                  const data::Shard* test);

}  // namespace bcdnet::report
