// The full score of a finished model, as `evaluate` and the end of `train` report it.
#pragma once

#include <span>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"
#include "model/scoring/quantile.hpp"
#include "model/scoring/ranking.hpp"
#include "model/scoring/scorer.hpp"
#include "model/scoring/standard_error.hpp"

namespace bcdnet::model {

struct TargetError {
  double rmse = 0;
  double deviation = 0;  // of the target itself
  double largest = 0;
  std::int64_t largest_at = 0;  // the sample's place in the data set

  bool varies() const { return deviation > 0; }
  double relative_rmse() const { return varies() ? rmse / deviation : 0; }
};

/// The score under a regression loss other than the squared one, as a mean over the targets.
struct OwnScore {
  const char* name;
  double value;
  double baseline;                      // of the best constant for these samples
  std::optional<double> share_below{};  // a quantile's: of the true values, at or below it
};

struct Evaluation {
  Score score;
  std::int64_t samples = 0;
  /// The accuracy of always naming these samples' commonest class, or the RMSE of their mean.
  double baseline = 0;
  std::optional<double> standard_error{};  // of the accuracy or the RMSE
  std::int64_t draws = 0;                  // the samples, counting a group or a set of copies once
  std::vector<TargetError> targets{};
  std::optional<double> derivative_error{};
  std::optional<OwnScore> own{};
  /// Under --log-targets: the median over the samples of |prediction - y| / y.
  std::optional<double> relative_error{};

  bool beats_baseline() const {
    if (own) return own->value < own->baseline;
    // An RMSE over several targets would add up their units.
    return score.accuracy ? *score.accuracy > baseline : score.r2 > 0.0;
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
  std::optional<double> area_under_roc(const comm::Communicator& comm);

  void add_targets(Index row, std::span<const double> outputs);
  void add_relative_error(Index row, std::span<const double> predictions);
  /// Sets `outputs_`, for the scorer.
  void standardise(std::span<const double> predictions);
  void finish_targets(const comm::Communicator& comm, Evaluation& result) const;
  OwnScore own_score(const comm::Communicator& comm, double loss);

  const data::Shard* shard_;
  LossFunction<double> loss_;
  bool is_exponential_;
  bool lacks_link_;                // the model is still in training, and gives logarithms
  std::vector<Logarithm> logged_;  // targets
  TargetUnits units_;
  Scorer<double> scorer_;
  std::vector<double> sums_, predictions_, outputs_, scratch_;
  std::vector<double> class_weights_;
  std::vector<Ranked> ranked_;        // with two classes
  std::vector<TargetError> targets_;  // with this rank's largest errors
  StandardError uncertainty_;
  std::vector<Index> rows_;  // under a loss with its own score
  std::vector<Weighted> relative_errors_;
  double absolute_error_ = 0;
  double below_ = 0;  // the weight of the targets that are at or below their prediction
  double cells_ = 0;  // and of all the known ones
  double weight_ = 0;
  std::int64_t samples_ = 0;
};

/// Collective. Throws InputError if the data has no labels, or an output is not finite.
Evaluation evaluate(const comm::Communicator& comm, const Model& model, const data::Shard& shard);

}  // namespace bcdnet::model
