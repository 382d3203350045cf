// The anchored method: docs/methods.md derives each of its four parts.
#include <fmt/core.h>

#include <cmath>
#include <limits>

#include "bcdnet/errors.hpp"
#include "linalg/loops.hpp"
#include "solver/anchored/block_passes.hpp"
#include "solver/anchored/block_schedule.hpp"
#include "solver/anchored/exact_head.hpp"
#include "solver/anchored/head.hpp"
#include "solver/anchored/hidden_layers.hpp"
#include "solver/anchored/initial_weights.hpp"
#include "solver/anchored/pace.hpp"
#include "solver/anchored/runaway_guard.hpp"
#include "solver/parameters.hpp"
#include "solver/setup/settings.hpp"
#include "solver/setup/warm_start.hpp"
#include "solver/trainer.hpp"

namespace bcdnet::solver {
namespace {

model::Architecture as_trained(const Problem& problem, Index inputs) {
  model::Architecture architecture = problem.architecture;
  architecture.widths.front() = inputs;
  return architecture;
}

Index largest_message(const model::Layout& layout, int top, Index tally) {
  Index hidden = tally + 1;
  for (int l = 0; l < top; ++l) {
    hidden += layout.outputs(l) + Moments<float>::message_size(layout.outputs(l), 0);
    if (l > 0) hidden += Moments<float>::message_size(layout.inputs(l), 0);
  }
  const Index head = Moments<float>::message_size(layout.inputs(top), layout.outputs(top)) +
                     Curvature<float>::sum_count(layout.outputs(top));
  return std::max({hidden, head, Moments<float>::message_size(layout.inputs(0), 0)});
}

template <class T>
class Anchored final : public Trainer {
 public:
  Anchored(const Problem& problem, Ledger& ledger)
      : problem_(problem),
        options_(problem.options.anchored),
        ledger_(ledger),
        inputs_(problem),
        ramps_(problem.scaling.codes, problem.architecture.widths[1]),
        network_(as_trained(problem, inputs_.width()), problem.rounding(), ramps_.count()),
        top_(network_.output_layer()),
        schedule_(problem.set, block_count(problem.options, problem.set.total),
                  problem.options.seed),
        pace_(problem),
        passes_(problem, inputs_, ramps_, network_),
        head_(problem, ledger, network_),
        hidden_(problem, ledger, network_),
        tally_(problem),
        curvature_(*problem.options.objective.loss, problem.architecture.widths.back()),
        exchange_(problem.comm, ledger, network_.layout().offset(top_),
                  largest_message(network_.layout(), top_, tally_.size())),
        epoch_sums_(tally_.size()) {
    const auto measure = [&](std::vector<Moments<T>>& all, Index width) {
      all.emplace_back(width, 0, problem.tiling.tile_rows, problem.rounding());
    };
    for (int l = 0; l < top_; ++l) {
      if (l > 0) measure(layer_inputs_, network_.layout().inputs(l));
      if (options_.shift_damping > 0.0) measure(layer_shifts_, network_.layout().outputs(l));
    }
  }

  Index steps_per_epoch() const override { return schedule_.count(); }

  void start() override {
    inputs_.prepare(ledger_);
    (problem_.start != nullptr ? import_model<T> : initialise_hidden<T>)(problem_, network_);
    first_ = last_epoch_ = {network_.parameters().begin(), network_.parameters().end()};
    if (options_.averaging > 0.0) average_ = first_;
    if (is_guarded()) guard_.start(first_);
    guess_means();
    if (top_ > 0) measure_input();
  }

  void step(Index k) override {
    steps_per_epoch() == 1 ? whole_set_step(k) : block_step(k);
    if (!average_.empty()) update_average(k);
    if (k + 1 == pace_.steps() && ends_on_exact_head()) finish_head();
  }

  void end_epoch(EpochRecord& record) override {
    record.train = tally_.score(epoch_sums_);
    record.objective = Tally<T>::mean_loss(epoch_sums_) + total_penalty(network_, problem_.options);
    record.undone = undone_;
    record.step_norm = std::sqrt(
        squared_distance<T>(linalg::as_row(network_.parameters()), linalg::as_row<T>(last_epoch_)));
    record.weight_movement = weight_movement(network_, first_);
    std::ranges::copy(network_.parameters(), last_epoch_.begin());
    if (steps_per_epoch() > 1) std::ranges::fill(epoch_sums_, 0);
  }

  model::Model model() const override {
    return export_model<T>(problem_, network_.layout(),
                           average_.empty() ? network_.parameters() : average_, inputs_.basis());
  }

  int recoveries() const override { return guard_.recoveries(); }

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
    if (!average_.empty()) visitor.values("average", average_);
    if (is_guarded()) {
      guard_.visit_state(visitor);
      visitor.value("fresh_start", fresh_start_);
    }
    network_.repack(0, top_ + 1);
  }

 private:
  void block_step(Index k) {
    fit_head(k);
    const std::vector<double> sums = measure_shifts(k);
    if (is_guarded() && guard_.takes_back(Tally<T>::mean_loss(sums), tally_.untrained_loss(sums),
                                          network_.parameters())) {
      return recover(k);
    }
    aim(k, sums);
    hidden_.advance(trust_ * pace_.at(k));
    linalg::add_scaled(1.0, sums.data(), epoch_sums_.data(), tally_.size());
  }

  /// The same parts, but the epoch ends on a fitted head, whose objective judges the step.
  void whole_set_step(Index k) {
    if (k == 0) {
      fit_head(0);
      accept(0, measure_shifts(0));
    }
    accepted_.assign(network_.parameters().begin(), network_.parameters().end());
    hidden_.advance(trust_ * pace_.at(k));
    fit_head(k + 1);
    const std::vector<double> sums = measure_shifts(k + 1);
    // Fresh noise changes the objective by itself, which says nothing about the step.
    const bool noisy = *options_.input_noise > 0 || *options_.dropout > 0;
    // A tie is no rise, whichever way it is rounded. Residuals round as numbers of size 1 do.
    const double rounding =
        16 * std::numeric_limits<T>::epsilon() * (objective_ + std::sqrt(objective_));
    undone_ = noisy ? !std::isfinite(objective(sums)) : !(objective(sums) <= objective_ + rounding);
    undone_ ? undo() : accept(k + 1, sums);
  }

  void accept(Index k, const std::vector<double>& sums) {
    epoch_sums_.assign(sums.begin(), sums.begin() + tally_.size());
    objective_ = objective(sums);
    trust_ = std::min(1.1 * trust_, 1.0);
    if (k < pace_.steps()) aim(k, sums);
  }

  /// The last direction still holds at the restored point, so the next step retries it, shorter.
  void undo() {
    std::ranges::copy(accepted_, network_.parameters().begin());
    network_.repack(0, top_ + 1);
    hidden_.drop_momentum();
    trust_ /= 2;
  }

  /// Goes on from the parameters that the guard has restored, forgetting all that came after them.
  void recover(Index k) {
    constexpr int kMostRecoveries = 8;
    if (guard_.recoveries() > kMostRecoveries) {
      throw Error(fmt::format(
          "training diverged {} times; try a smaller --radius, a larger --head-prox or another "
          "--scale",
          guard_.recoveries()));
    }
    network_.repack(0, top_ + 1);
    hidden_.drop_momentum();
    guess_means();
    if (!average_.empty()) std::ranges::copy(network_.parameters(), average_.begin());
    trust_ /= 4;
    fresh_start_ = k + 1;
  }

  void fit_head(Index k) {
    const Loss loss = *problem_.options.objective.loss;
    const bool exact = loss == Loss::squared;
    const double logit_step = exact ? 1 : trust_ * *problem_.options.objective.logit_step;
    const bool curved = model::has_probabilities(loss) && options_.step_version > 1;
    head_.moments().begin();
    passes_.anchor(
        schedule_.rows(k), k, logit_step, curved ? &curvature_ : nullptr,
        [&](auto a, auto weights, auto moves) { head_.moments().add(a, weights, moves); });
    std::vector<double> curvature_sums = curved ? curvature_.take() : std::vector<double>();
    exchange_.sum({.moments = {&head_.moments()}, .scalars = curvature_sums});

    double share = exact && is_guarded() ? trust_ : 1;
    if (curved)  // at most half a Newton step
      share = std::min(
          1.0, trust_ * 0.5 / (logit_step * std::max(curvature_.bound(curvature_sums), 1e-30)));
    // The head starts from zero, which is not worth staying near.
    head_.fit(*options_.head_prox / (k == 0 && problem_.start == nullptr ? 100 : 1), logit_step,
              share);
  }

  /// Returns the tally, the hidden units' sums and the penalty, as all ranks agree on them.
  std::vector<double> measure_shifts(Index k) {
    const bool will_step = k < pace_.steps() && top_ > 0;
    typename BlockPasses<T>::Sums wanted{&tally_, will_step ? exchange_.cross_terms() : nullptr};
    typename Exchange<T>::Statistics statistics{.cross_terms = will_step};
    if (will_step && refreshes_metrics(k)) {
      wanted.inputs = layer_inputs_;
      wanted.shifts = layer_shifts_;
      for (Moments<T>& moments : layer_inputs_) statistics.moments.push_back(&moments);
      for (Moments<T>& moments : layer_shifts_) {
        std::ranges::fill(moments.mean(), 0);
        statistics.moments.push_back(&moments);
      }
    }
    for (Moments<T>* moments : statistics.moments) moments->begin();
    passes_.shift(wanted);
    std::vector<double> sums = tally_.take();
    std::ranges::copy(passes_.take_unit_sums(), std::back_inserter(sums));
    // Under --solve replicated the ranks' weights may differ by rounding, so the root speaks.
    const bool speaks = steps_per_epoch() == 1 && problem_.comm.is_root();
    sums.push_back(speaks ? total_penalty(network_, problem_.options) : 0);
    statistics.scalars = sums;
    exchange_.sum(statistics);
    return sums;
  }

  void aim(Index k, std::span<const double> sums) {
    if (refreshes_metrics(k)) {
      const double memory = is_guarded() && !is_settling(k) ? 0.7 : 0;
      for (int l = 1; l < top_; ++l) hidden_.adopt_inputs(l, layer_inputs_[l - 1], memory);
      for (int l = 0; l < std::ssize(layer_shifts_); ++l)
        hidden_.adopt_shifts(l, layer_shifts_[l], memory);
    }
    hidden_.aim(exchange_.cross_terms(), sums.subspan(tally_.size()), Tally<T>::weight(sums));
  }

  /// Early on it spans about the last eighth of the steps, so that the start is soon forgotten.
  void update_average(Index k) {
    const auto weight =
        static_cast<T>(std::max(1 - *options_.averaging, 8 / static_cast<double>(k + 8)));
    linalg::vectorised(0, 1, [=, this, now = network_.parameters()](Index /*row*/) {
      T* average = average_.data();
#pragma omp simd
      for (std::size_t i = 0; i < now.size(); ++i) average[i] += weight * (now[i] - average[i]);
    });
  }

  /// Noise or dropout in the last pass would spoil the fit.
  bool ends_on_exact_head() const {
    return problem_.options.preset == Preset::emulator && problem_.pilot_steps == 0 &&
           problem_.options.objective.loss == Loss::squared && options_.input_noise == 0.0 &&
           options_.dropout == 0.0;
  }

  void finish_head() {
    std::ranges::copy(average_, network_.parameters().begin());
    network_.repack(0, top_ + 1);
    fit_head_exactly<T>(problem_, ledger_, passes_, head_.moments().mean(), network_);
    if (!average_.empty()) std::ranges::copy(network_.parameters(), average_.begin());
  }

  void guess_means() {
    const model::LevelBuffers<T> guess = levels_for_input(network_, inputs_.mean());
    std::ranges::copy(guess[top_].row(0), head_.moments().mean().begin());
    for (int l = 1; l < top_; ++l)
      std::ranges::copy(guess[l].row(0), layer_inputs_[l - 1].mean().begin());
  }

  /// The input's Gram matrix never changes, so it is measured once.
  void measure_input() {
    const Index width = network_.layout().inputs(0);
    Moments<T> moments(width, 0, problem_.tiling.tile_rows, problem_.rounding());
    std::ranges::copy(inputs_.mean(), moments.mean().begin());
    Matrix<T> tile(problem_.tiling.tile_rows, width);
    std::vector<T> weights(tile.rows());
    const std::vector<Index> sample = inputs_.sample(options_.gram_samples);
    for_each_tile(sample, tile.rows(), [&](std::span<const Index> rows) {
      std::ranges::transform(rows, weights.begin(),
                             [&](Index row) { return static_cast<T>(problem_.set.weight(row)); });
      const View<T> x = tile.view().top(std::ssize(rows));
      inputs_.read(rows, x.left(inputs_.width()));
      ramps_.expand(x, x.col_range(inputs_.width(), width));
      moments.add(x, weights);
    });
    exchange_.sum({.moments = {&moments}});
    hidden_.adopt_inputs(0, moments, 0);
  }

  /// The hidden Gram matrices change fast in the first few steps, and slowly after.
  bool is_settling(Index k) const { return k < fresh_start_ + 4; }
  bool refreshes_metrics(Index k) const { return is_settling(k) || k % *options_.gram_every == 0; }
  bool is_guarded() const { return options_.step_version > 1 && steps_per_epoch() > 1; }

  static double objective(std::span<const double> sums) {
    return Tally<T>::mean_loss(sums) + sums.back();
  }

  const Problem& problem_;
  const AnchoredOptions& options_;
  Ledger& ledger_;
  Inputs<T> inputs_;
  Ramps<T> ramps_;
  model::Network<T> network_;
  int top_;
  BlockSchedule schedule_;
  Pace pace_;
  BlockPasses<T> passes_;
  Head<T> head_;
  HiddenLayers<T> hidden_;
  Tally<T> tally_;
  Curvature<T> curvature_;
  Exchange<T> exchange_;
  RunawayGuard<T> guard_;
  std::vector<Moments<T>> layer_inputs_;  // of the hidden layers from the second on
  std::vector<Moments<T>> layer_shifts_;  // of all hidden layers, or none

  std::vector<T> first_, last_epoch_;  // the parameters at the start, and when the last epoch ended
  std::vector<T> accepted_;            // whole set: before the step that is on trial
  std::vector<T> average_;             // empty without --averaging
  std::vector<double> epoch_sums_;
  double objective_ = 0;   // whole set: at the last accepted point
  double trust_ = 1;       // scales the step, and shrinks when one goes wrong
  Index fresh_start_ = 0;  // the first step, or the first after a recovery
  bool undone_ = false;
};

}  // namespace

std::unique_ptr<Trainer> make_anchored(const Problem& problem, Ledger& ledger) {
  if (problem.options.execution.precision == Precision::f64)
    return std::make_unique<Anchored<double>>(problem, ledger);
  return std::make_unique<Anchored<float>>(problem, ledger);
}

}  // namespace bcdnet::solver
