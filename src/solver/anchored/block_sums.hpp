#pragma once

#include <optional>
#include <vector>

#include "solver/anchored/block_passes.hpp"
#include "solver/anchored/block_schedule.hpp"
#include "solver/state.hpp"
#include "solver/statistics/exchange.hpp"
#include "solver/statistics/owners.hpp"

namespace bcdnet::solver {

/// All that a step learns from the samples: statistics of one block, summed over the ranks.
/// The losses and the means reach every rank, and the others only the ranks that use them.
template <class T>
class BlockSums {
 public:
  BlockSums(const Problem& problem, Ledger& ledger, const Owners& owners, const Inputs<T>& inputs,
            Ramps<T>& ramps, Lookups<T>& lookups, const model::Network<T>& network);

  struct Wanted {
    bool head = false;      // cov(a_L), cov(t, a_L) and the curvature
    bool head_gram = true;  // if not, a head that is held keeps its last cov(a_L)
    bool loss = false;      // from the outputs of the head as it now is
    bool shifts = false;    // every hidden layer's cross term; needs `loss`
    bool metrics = false;   // the Gram matrices of hidden inputs and of shifts; needs `shifts`
    double logit_step = 1;
    double penalty = 0;  // rides along
  };

  /// Collective. Without `head`, it goes on from the last call's forward pass.
  void measure(Index step, const Wanted& wanted);
  /// Collective. The moments of the first layer's input, which never change.
  Moments<T> measure_input();
  /// Sums are taken around the last means; this sets them from the network alone.
  void guess_means();
  void visit_state(StateVisitor& visitor);

  Index blocks() const { return schedule_.count(); }
  BlockPasses<T>& passes() { return passes_; }
  const Tally<T>& tally() const { return tally_; }

  // What the last call that wanted them has found.
  const Moments<T>& head() const { return head_; }
  const Moments<T>& head_gram() const { return head_sample_ ? *head_sample_ : head_; }
  bool has_new_head_gram() const { return has_new_head_gram_; }
  /// Bounds the loss's mean Hessian in the logits; 0 if the step ignores it.
  double curvature() const { return curvature_bound_; }
  std::span<const double> losses() const { return std::span(scalars_).first(tally_.size()); }
  /// Σ w δ of the first layer, if it has a table.
  std::span<const double> first_shifts() const {
    return std::span(scalars_).last(first_shifts_.size() + 1).first(first_shifts_.size());
  }
  /// By level, up to the head's inputs. Level 0 has only a guess.
  std::span<const std::vector<T>> means() const { return means_; }
  double objective() const { return Tally<T>::mean_loss(scalars_) + scalars_.back(); }
  Matrix<T>& cross_terms() { return exchange_.message(); }
  std::span<const Moments<T>> layer_inputs() const { return layer_inputs_; }
  std::span<const Moments<T>> layer_shifts() const { return layer_shifts_; }

 private:
  std::vector<Moments<T>*> begin_head(const Wanted& wanted);
  std::vector<Moments<T>*> begin_metrics();
  void complete_layer(int layer, bool with_metrics);
  void take_means();
  void add_to_head(Index step, std::span<const Index> rows, View<const T> a,
                   std::span<const T> weights, View<const T> moves);

  const Problem* problem_;
  const Owners* owners_;
  bool travels_together_;  // in one allreduce, for the fewest round trips
  const Inputs<T>* inputs_;
  Ramps<T>* ramps_;
  Lookups<T>* lookups_;
  const model::Network<T>* network_;
  BlockSchedule schedule_;
  BlockPasses<T> passes_;
  Tally<T> tally_;
  Curvature<T> curvature_;
  Exchange<T> exchange_;
  Moments<T> head_;
  std::optional<Moments<T>> head_sample_;  // for the Gram matrix of a head that is held
  bool has_new_head_gram_ = true;
  std::vector<T> sample_weights_;
  std::vector<Moments<T>> layer_inputs_;  // of the hidden layers from the second on
  std::vector<Moments<T>> layer_shifts_;  // of all hidden layers, or none
  std::vector<double> scalars_;  // the tally, the hidden units' sums, `first_shifts_`, the penalty
  std::vector<double> first_shifts_;
  std::vector<std::vector<T>> means_;
  double curvature_bound_ = 0;
};

}  // namespace bcdnet::solver
