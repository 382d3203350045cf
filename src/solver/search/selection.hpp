// How a search chooses: one paired test, and one greedy blend. Both go by held-out rows.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "model/loss.hpp"
#include "solver/search/trials.hpp"

namespace bcdnet::solver {

/// Up to so many targets are each given networks and shares of their own.
inline constexpr Index kMostTargetsAlone = 8;

/// For each of the first folds, the outputs for this rank's rows of it.
using FoldOutputs = std::vector<std::span<const double>>;

FoldOutputs outputs_of(const Trial& trial, int folds);
std::vector<FoldOutputs> outputs_of(std::span<Trial* const> trials, int folds);

/// For each output, a share for each candidate. They sum to 1.
using Shares = std::vector<std::vector<double>>;

/// Over pairs of losses.
struct PairedTest {
  void add(double one, double other);
  /// Whether the first ones are lower by so many standard errors of the difference.
  bool leads(double standard_errors) const;

  std::array<double, 4> sums{};  // that ranks may add up
};

/// All of it is collective. Each target counts in units of its own spread. Where a fold is
/// `unseen`, its rows are left out.
class Judge {
 public:
  static constexpr int kNone = -1;

  Judge(const comm::Communicator& comm, const data::Shard& shard, const Folds& folds,
        const Options& options);
  virtual ~Judge() = default;

  /// The mean loss.
  double loss(const FoldOutputs& outputs) const { return loss(outputs, kNone); }
  virtual double loss(const FoldOutputs& outputs, int unseen) const;
  /// Of a regression, by target.
  std::vector<double> losses(const FoldOutputs& outputs, int unseen = kNone) const;
  /// A loss as the log gives it: under the squared loss, the RMSE over the targets' deviations.
  double error_of(double loss) const;

  /// Whether `one` has the lower loss by so many standard errors of the difference.
  bool leads(const FoldOutputs& one, const FoldOutputs& other, double standard_errors) const {
    return leads(one, other, standard_errors, kNone);
  }
  virtual bool leads(const FoldOutputs& one, const FoldOutputs& other, double standard_errors,
                     int unseen) const;

  /// Caruana's selection: each pick, which may repeat an earlier one, lowers the mean's loss most.
  /// So few picks overfit far less than free weights would.
  Shares blend(const std::vector<FoldOutputs>& candidates, bool by_target,
               int unseen = kNone) const;

 private:
  /// Calls visit(fold, the row's first output there, row).
  template <class Visit>
  void for_each_row(std::size_t folds, int unseen, Visit visit) const;
  /// Adds one row's weighted loss to `sums`: by target, or all in one.
  void add_loss(Index row, const double* z, std::span<double> sums) const;
  double weight_of(Index row) const;

  const comm::Communicator& comm_;
  const data::Shard& shard_;
  const Folds& folds_;
  model::LossFunction<double> function_;
  Index width_;
  std::vector<double> units_;
  std::vector<double> class_weights_;
  mutable std::vector<double> encoded_;
};

}  // namespace bcdnet::solver
