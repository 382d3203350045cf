#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/scoring/evaluation.hpp"
#include "report/roll_outs.hpp"
#include "report/trust.hpp"
#include "solver/train.hpp"

namespace bcdnet::report {

/// How the saved model does on each split, and where it errs: on the test split, or else on all
/// the training data.
struct Assessment {
  std::optional<model::Evaluation> train, test;
  std::optional<model::Evaluation> validation;
  bool cross_validated = false;  // if so, `validation` is by other models, across their folds
  std::vector<std::int64_t> confusion;  // [true, predicted]; empty if the classes are too many
  std::vector<Fit> fits;                // for the first few targets
  Trust trust;
  std::optional<Rolled> rolled;
  std::string unscored;  // a warning, if the model cannot take some of the test rows
  std::shared_ptr<const data::Origins> origins;  // of the fairest split's samples, if they help

  /// On the split that training had least sight of.
  const model::Evaluation& fairest() const {
    return test ? *test : validation ? *validation : *train;
  }
  const char* fairest_name() const { return test ? "test" : validation ? "validation" : "train"; }
};

/// Collective. Only the score on the validation rows, of which there must be some.
Assessment assess_held_out(const comm::Communicator& comm, const solver::Result& run,
                           const data::Shard& train);

/// Collective.
Assessment assess(const comm::Communicator& comm, const solver::Result& run,
                  const data::Shard& train, const data::Shard* test);

}  // namespace bcdnet::report
