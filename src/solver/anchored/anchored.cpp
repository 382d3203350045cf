// The anchored method: docs/methods.md derives each of its four parts.
#include <cmath>

#include "linalg/loops.hpp"
#include "solver/anchored/block_passes.hpp"
#include "solver/anchored/block_schedule.hpp"
#include "solver/anchored/head.hpp"
#include "solver/anchored/hidden_layers.hpp"
#include "solver/parameters.hpp"
#include "solver/settings.hpp"
#include "solver/trainer.hpp"

namespace bcdnet::solver {
namespace {

model::Architecture as_trained(const Problem& problem) {
  model::Architecture architecture = problem.architecture;
  architecture.widths = trained_widths(problem.options, architecture);
  return architecture;
}

/// He's initialisation, adapted to each activation's range. The head stays at zero.
template <class T>
void initialise_hidden(const Problem& problem, model::Network<T>& network) {
  const auto& [widths, activations, skips] = problem.architecture;
  for (int l = 0; l < network.output_layer(); ++l) {
    const bool after_sigmoid = l > 0 && activations[l - 1] == Activation::hard_sigmoid;
    const double gain =
        (activations[l] == Activation::relu ? std::sqrt(2.0) : linear_range(activations[l])) *
        (after_sigmoid ? 2 : 1);
    draw_weights(network, l, problem.options.seed,
                 gain / std::sqrt(static_cast<double>(widths[l])));
    const View<T> layer = network.layer(l);
    const Index inputs = layer.cols - 1;
    const bool sees_features = l == 0 && problem.options.anchored.input_rank == 0 &&
                               problem.options.network.scale == Scale::per_feature;
    for (Index i = 0; i < layer.rows; ++i) {
      for (Index j = 0; j < inputs; ++j) {
        // A feature that is constant in training has no scale, and no step corrects its weight.
        if (sees_features && problem.scaling.constant[j]) layer[i][j] = 0;
        if (after_sigmoid) layer[i][inputs] -= layer[i][j] / 2;
      }
    }
  }
  network.repack(0, network.output_layer() + 1);
}

Index largest_message(const model::Layout& layout, int top, Index scalars) {
  Index hidden = scalars;
  for (int l = 0; l < top; ++l) hidden += layout.outputs(l);
  for (int l = 1; l < top; ++l) hidden += Moments<float>::message_size(layout.inputs(l), 0);
  return std::max({hidden, Moments<float>::message_size(layout.inputs(0), 0),
                   Moments<float>::message_size(layout.inputs(top), layout.outputs(top))});
}

template <class T>
class Anchored final : public Trainer {
 public:
  Anchored(const Problem& problem, Ledger& ledger)
      : problem_(problem),
        options_(problem.options.anchored),
        ledger_(ledger),
        inputs_(problem),
        network_(as_trained(problem), problem.rounding()),
        top_(network_.output_layer()),
        schedule_(problem.set, block_count(problem.options, problem.set.total),
                  problem.options.seed),
        passes_(problem, inputs_, network_),
        head_(problem, ledger, network_),
        hidden_(problem, ledger, network_),
        tally_(problem),
        exchange_(problem.comm, ledger, network_.layout().offset(top_),
                  largest_message(network_.layout(), top_, tally_.size())),
        epoch_sums_(tally_.size()) {
    for (int l = 1; l < top_; ++l) {
      layer_inputs_.emplace_back(network_.layout().inputs(l), 0, problem.tiling.tile_rows,
                                 problem.rounding());
    }
  }

  Index steps_per_epoch() const override { return schedule_.count(); }

  void start() override {
    inputs_.prepare(ledger_);
    initialise_hidden(problem_, network_);
    first_ = last_epoch_ = {network_.parameters().begin(), network_.parameters().end()};
    const model::LevelBuffers<T> guess = levels_for_input(network_, inputs_.mean());
    std::ranges::copy(guess[top_].row(0), head_.moments().mean().begin());
    for (int l = 1; l < top_; ++l)
      std::ranges::copy(guess[l].row(0), layer_inputs_[l - 1].mean().begin());
    if (top_ > 0) measure_input(guess[0].row(0));
  }

  void step(Index k) override { steps_per_epoch() == 1 ? whole_set_step(k) : block_step(k); }

  void end_epoch(EpochRecord& record) override {
    record.train = tally_.score(epoch_sums_);
    record.objective = objective(epoch_sums_);
    record.undone = undone_;
    record.step_norm = std::sqrt(
        squared_distance<T>(linalg::as_row(network_.parameters()), linalg::as_row<T>(last_epoch_)));
    record.weight_movement = weight_movement(network_, first_);
    std::ranges::copy(network_.parameters(), last_epoch_.begin());
    if (steps_per_epoch() > 1) std::ranges::fill(epoch_sums_, 0);
  }

  model::Model model() const override { return export_model(problem_, network_, inputs_.basis()); }

  void visit_state(StateVisitor& visitor) override {
    visitor.values("parameters", network_.parameters());
    visitor.values("last_epoch", last_epoch_);
    visitor.values("epoch_sums", epoch_sums_);
    visitor.value("trust", trust_);
    visitor.value("objective", objective_);
    visitor.values("centre.head", head_.moments().mean());
    for (int l = 1; l < top_; ++l)
      visitor.values("centre." + std::to_string(l), layer_inputs_[l - 1].mean());
    hidden_.visit_state(visitor);
    network_.repack(0, top_ + 1);
  }

 private:
  void block_step(Index k) {
    fit_head(k);
    const std::vector<double> sums = measure_shifts(k);
    aim(k, sums);
    hidden_.advance(schedule(k));
    linalg::add_scaled(1.0, sums.data(), epoch_sums_.data(), tally_.size());
  }

  /// The same parts, but the epoch ends on a fitted head, whose objective judges the step.
  void whole_set_step(Index k) {
    if (k == 0) {
      fit_head(0);
      accept(0, measure_shifts(0));
    }
    accepted_.assign(network_.parameters().begin(), network_.parameters().end());
    hidden_.advance(trust_ * schedule(k));
    fit_head(k + 1);
    const std::vector<double> sums = measure_shifts(k + 1);
    // Fresh noise changes the objective by itself, which says nothing about the step.
    const bool noisy = *options_.input_noise > 0 || *options_.dropout > 0;
    undone_ = noisy ? !std::isfinite(objective(sums)) : !(objective(sums) <= objective_);
    undone_ ? undo() : accept(k + 1, sums);
  }

  void accept(Index k, const std::vector<double>& sums) {
    epoch_sums_.assign(sums.begin(), sums.begin() + tally_.size());
    objective_ = objective(sums);
    trust_ = std::min(1.1 * trust_, 1.0);
    if (k < total_steps()) aim(k, sums);
  }

  /// The last direction still holds at the restored point, so the next step retries it, shorter.
  void undo() {
    std::ranges::copy(accepted_, network_.parameters().begin());
    network_.repack(0, top_ + 1);
    hidden_.drop_momentum();
    trust_ /= 2;
  }

  void fit_head(Index k) {
    const bool exact = problem_.options.objective.loss == Loss::squared;
    const double logit_step = exact ? 1 : trust_ * *problem_.options.objective.logit_step;
    head_.moments().begin();
    passes_.anchor(schedule_.rows(k), k, logit_step, head_.moments());
    exchange_.sum({.moments = {&head_.moments()}});
    // The head starts from zero, which is not worth staying near.
    head_.fit(*options_.head_prox / (k == 0 ? 100 : 1), logit_step);
  }

  /// Returns the tally and then the hidden units' sums, summed over the ranks.
  std::vector<double> measure_shifts(Index k) {
    const bool will_step = k < total_steps() && top_ > 0;
    const std::span<Moments<T>> measured = will_step ? measured_inputs(k) : std::span<Moments<T>>();
    typename Exchange<T>::Statistics statistics{.cross_terms = will_step};
    for (Moments<T>& moments : measured) {
      moments.begin();
      statistics.moments.push_back(&moments);
    }
    passes_.shift({&tally_, will_step ? exchange_.cross_terms() : nullptr, measured});
    std::vector<double> sums = tally_.take();
    std::ranges::copy(passes_.take_unit_sums(), std::back_inserter(sums));
    statistics.scalars = sums;
    exchange_.sum(statistics);
    return sums;
  }

  void aim(Index k, std::span<const double> sums) {
    int layer = 1;
    for (const Moments<T>& moments : measured_inputs(k)) hidden_.adopt_metric(layer++, moments);
    hidden_.aim(exchange_.cross_terms(), sums.subspan(tally_.size()), Tally<T>::weight(sums));
  }

  /// The hidden Gram matrices change fast in the first few steps, and slowly after.
  std::span<Moments<T>> measured_inputs(Index k) {
    return k < 4 || k % *options_.gram_every == 0 ? layer_inputs_ : std::span<Moments<T>>();
  }

  /// The input's Gram matrix never changes, so it is measured once.
  void measure_input(std::span<const T> centre) {
    Moments<T> moments(inputs_.width(), 0, problem_.tiling.tile_rows, problem_.rounding());
    std::ranges::copy(centre, moments.mean().begin());
    Matrix<T> tile(problem_.tiling.tile_rows, inputs_.width());
    std::vector<T> weights(tile.rows());
    const std::vector<Index> sample = inputs_.sample(options_.gram_samples);
    for_each_tile(sample, tile.rows(), [&](std::span<const Index> rows) {
      std::ranges::transform(rows, weights.begin(),
                             [&](Index row) { return static_cast<T>(problem_.set.weight(row)); });
      inputs_.read(rows, tile.view().top(std::ssize(rows)));
      moments.add(tile.view().top(std::ssize(rows)), weights);
    });
    exchange_.sum({.moments = {&moments}});
    hidden_.adopt_metric(0, moments);
  }

  double objective(std::span<const double> sums) const {
    return Tally<T>::mean_loss(sums) + total_penalty(network_, problem_.options);
  }
  Index total_steps() const { return *problem_.options.stopping.epochs * steps_per_epoch(); }
  double schedule(Index k) const {
    return 1 - static_cast<double>(k) / static_cast<double>(total_steps());
  }

  const Problem& problem_;
  const AnchoredOptions& options_;
  Ledger& ledger_;
  Inputs<T> inputs_;
  model::Network<T> network_;
  int top_;
  BlockSchedule schedule_;
  BlockPasses<T> passes_;
  Head<T> head_;
  HiddenLayers<T> hidden_;
  Tally<T> tally_;
  Exchange<T> exchange_;
  std::vector<Moments<T>> layer_inputs_;  // of the hidden layers from the second on

  std::vector<T> first_, last_epoch_;  // the parameters at the start, and when the last epoch ended
  std::vector<T> accepted_;            // whole set: before the step that is on trial
  std::vector<double> epoch_sums_;
  double objective_ = 0;  // whole set: at the last accepted point
  double trust_ = 1;      // whole set: scales the step, and halves when one is undone
  bool undone_ = false;
};

}  // namespace

std::unique_ptr<Trainer> make_anchored(const Problem& problem, Ledger& ledger) {
  if (problem.options.execution.precision == Precision::f64)
    return std::make_unique<Anchored<double>>(problem, ledger);
  return std::make_unique<Anchored<float>>(problem, ledger);
}

}  // namespace bcdnet::solver
