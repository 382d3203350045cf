// The full score of a finished model, as `evaluate` and the end of `train` report it.
#pragma once

#include <span>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"
#include "model/scoring/scorer.hpp"
#include "model/scoring/standard_error.hpp"

namespace bcdnet::model {

struct TargetError {
  double rmse = 0;
  double deviation = 0;  // of the target itself
  double largest = 0;
  std::int64_t largest_at = 0;  // the sample's place in the data set
};

struct Evaluation {
  Score score;
  std::int64_t samples = 0;
  /// The accuracy of always naming these samples' commonest class, or the RMSE of their mean.
  double baseline = 0;
  std::optional<double> standard_error{};  // of the accuracy or the RMSE
  std::vector<TargetError> targets{};
  std::optional<double> derivative_error{};

  bool beats_baseline() const {
    return score.accuracy ? *score.accuracy > baseline : score.rmse < baseline;
  }
};

/// Takes a model's outputs for any of a shard's rows. Sample weights count.
class Evaluator {
 public:
  Evaluator(const Model& model, const data::Shard& shard);

  void add(Index row, std::span<const double> outputs);

  /// Collective. The loss, and the accuracy or R².
  Score brief_score(const comm::Communicator& comm) const;
  /// Collective.
  Evaluation finish(const comm::Communicator& comm);

 private:
  struct Ranked {
    double margin;  // of the second class's output over the first's
    double weight;
  };

  std::optional<double> area_under_roc(const comm::Communicator& comm);

  void finish_targets(const comm::Communicator& comm, Evaluation& result) const;

  const data::Shard* shard_;
  Loss loss_;
  std::vector<double> origin_;
  Scorer<double> scorer_;
  std::vector<double> sums_, outputs_, scratch_;
  std::vector<double> class_weights_;
  std::vector<Ranked> negatives_, positives_;  // with two classes
  std::vector<TargetError> targets_;           // with this rank's largest errors
  StandardError uncertainty_;
  double absolute_error_ = 0;
  double weight_ = 0;
  std::int64_t samples_ = 0;
};

/// Collective. Throws InputError if the data has no labels, or an output is not finite.
Evaluation evaluate(const comm::Communicator& comm, const Model& model, const data::Shard& shard);

}  // namespace bcdnet::model
