// Algorithm 1 of Lau, Zeng, Wu and Yao (2018). docs/paper.md lists where the paper is corrected.
#include <cmath>

#include "linalg/loops.hpp"
#include "solver/parameters.hpp"
#include "solver/proximal/activation_step.hpp"
#include "solver/proximal/weight_step.hpp"
#include "solver/setup/settings.hpp"
#include "solver/statistics/exchange.hpp"
#include "solver/statistics/tally.hpp"
#include "solver/trainer.hpp"

namespace bcdnet::solver {
namespace {

Index largest_layer_message(const model::Architecture& architecture) {
  Index largest = 0;
  for (int l = 0; l < architecture.layers(); ++l) {
    largest = std::max(
        largest, Moments<float>::message_size(architecture.widths[l], architecture.widths[l + 1]));
  }
  return largest;
}

template <class T>
class Proximal final : public Trainer {
  using Input = typename SampleState<T>::Input;

 public:
  Proximal(const Problem& problem, Ledger& ledger)
      : problem_(problem),
        options_(problem.recipe.proximal),
        ledger_(ledger),
        network_(problem.architecture, problem.rounding()),
        top_(network_.output_layer()),
        state_(problem, network_),
        targets_(problem.tiling.tile_rows, problem.architecture.widths.back()),
        moves_(targets_.rows(), targets_.cols()),
        tally_(problem),
        sums_(kSumCount),
        betas_(2 * top_ + 1),
        outcomes_(betas_.size()),
        penalties_(top_ + 1),
        exchange_(
            problem.comm, ledger, 0,
            largest_layer_message(problem.architecture) + tally_.size() + std::ssize(betas_) + 2) {
    for (int l = 0; l <= top_; ++l) {
      moments_.emplace_back(network_.layout().inputs(l), network_.layout().outputs(l),
                            problem.tiling.tile_rows, problem.rounding());
    }
  }

  Index steps_per_epoch() const override { return 1; }

  void start() override {
    for (int l = 0; l <= top_; ++l) {
      draw_weights(network_, l, {0, network_.layout().outputs(l)}, problem_.recipe.seed,
                   options_.init_std);
      const View<T> layer = network_.layer(l);
      linalg::fill(layer.col_range(layer.cols - 1, layer.cols), static_cast<T>(options_.init_bias));
    }
    network_.repack(0, top_ + 1);
    first_.assign(network_.parameters().begin(), network_.parameters().end());
    for (int i = 0; i < std::ssize(betas_); ++i)
      betas_[i] = takes_minimiser(i) ? 1 : item(options_.beta, i);
    const model::LevelBuffers<T> guess = levels_for_input(network_, problem_.scaling.scaled_mean);
    for (int l = 0; l <= top_; ++l) std::ranges::copy(guess[l].row(0), moments_[l].mean().begin());
    state_.for_each_tile(Input::needed, [&](const Samples<T>& samples) { initialise(samples); });
    std::fill_n(state_.known_zero.begin(), top_, true);
  }

  /// One epoch, in the paper's backward order.
  void step(Index k) override {
    sum_statistics(top_, [&](const Samples<T>& samples) { update_logits(samples, k == 0); });
    update_layer(top_);
    for (int level = top_; level > 0; --level) {
      const int i = weight_block(level) + 1;
      ActivationStep<T> activations(problem_, ledger_, network_, state_, level, block(i));
      sum_statistics(level - 1, [&](const Samples<T>& samples) { activations.update(samples); });
      outcomes_[i] = activations.finish(penalties_);
      update_layer(level - 1);
    }
    state_.for_each_tile(Input::needed, [&](const Samples<T>& samples) { evaluate(samples); });
    sum_outcomes();
    adapt_betas();
  }

  void end_epoch(EpochRecord& record) override {
    record.train = score_;
    record.objective = objective_;
    record.step_norm = step_norm_;
    record.betas = betas_;
    record.weight_movement = weight_movement(network_, first_);
  }

  model::Model model() const override {
    return export_model(problem_, network_.layout(), network_.parameters());
  }

  void visit_state(StateVisitor& visitor) override {
    visitor.values("parameters", network_.parameters());
    visitor.values("betas", betas_);
    for (int l = 0; l <= top_; ++l)
      visitor.values("centre." + std::to_string(l), moments_[l].mean());
    state_.visit_state(visitor);
    network_.repack(0, top_ + 1);
  }

 private:
  enum Sum { kLogitLoss, kLogitStep, kFirstPenalty, kSumCount };

  int weight_block(int layer) const { return 2 * (top_ - layer); }
  Block block(int i) const { return {item(options_.alpha, i), betas_[i]}; }
  bool has_logits() const { return !model::is_least_squares(problem_.recipe.objective.loss); }
  View<T> rows_for(Matrix<T>& tile, const Samples<T>& samples) {
    return tile.view().row_range(samples.offset, samples.offset + std::ssize(samples.rows));
  }

  /// A relaxed step would blend a sparse W* with dense old weights, and leave no exact zero.
  bool takes_minimiser(int i) const {
    return i % 2 == 0 && problem_.regulariser(top_ - i / 2).is_sparse();
  }

  /// A forward pass sets a, and u = a - z.
  void initialise(const Samples<T>& samples) {
    for (int level = 1; level <= top_; ++level) {
      const View<T> a = samples.a[level];
      network_.affine(level - 1, samples.a, samples.scratch[level]);
      linalg::copy(samples.scratch[level], a);
      network_.project(level - 1, a);
      linalg::copy(a, samples.u[level]);
      linalg::add_scaled(-1, samples.scratch[level], samples.u[level]);
    }
    // The logits start one step from zero, which gives the targets under the squared loss. Only
    // the first few epochs make progress, too few to forget a start at the random outputs.
    const std::vector<T> zero(targets_.cols());
    for (Index i = 0; i < std::ssize(samples.rows); ++i) {
      const std::span<T> y = rows_for(targets_, samples).row(i);
      problem_.read_target(samples.rows[i], y);
      problem_.loss<T>().descend(zero, y, static_cast<T>(problem_.recipe.objective.logit_step),
                                 samples.a.back().row(i));
    }
  }

  /// One pass that runs `local_step`, which leaves the layer's residual in its scratch, and sums
  /// the layer's statistics.
  void sum_statistics(int layer, const typename SampleState<T>::Body& local_step) {
    const auto from_input = [](const Skip& skip) { return skip.from == 0; };
    const bool reads_input =
        layer == 0 || std::ranges::any_of(problem_.architecture.skips, from_input);
    Moments<T>& moments = moments_[layer];
    moments.begin();
    state_.for_each_tile(reads_input ? Input::needed : Input::unused, local_step,
                         [&](const Samples<T>& tile) {
                           moments.add(tile.a[layer], tile.weights, tile.scratch[layer + 1]);
                         });
    exchange_.sum({.moments = {&moments}});
  }

  void update_layer(int layer) {
    const int i = weight_block(layer);
    const std::span<const T> parameters(network_.layer(layer).data,
                                        network_.layer(layer).rows * network_.layer(layer).cols);
    const std::vector<T> before(parameters.begin(), parameters.end());
    outcomes_[i] = update_weights(problem_, ledger_, moments_[layer], layer, block(i), network_);
    if (!std::ranges::equal(before, parameters)) state_.known_zero[layer] = false;
  }

  /// Moves the logits v towards the minimiser of loss(v) + ‖v - z‖² / (2 step): exactly for the
  /// hinge, and by majorised steps, which never raise it, for the smooth losses.
  void update_logits(const Samples<T>& samples, bool keep_start) {
    const View<T> z = samples.scratch.back();
    network_.affine(top_, samples.a, z);
    const model::LossFunction<T> loss = problem_.loss<T>();
    const auto step = static_cast<T>(problem_.recipe.objective.logit_step);
    const model::LossTraits traits = model::traits_of(loss.kind);
    const bool exact = traits.move == model::Move::proximal;
    const T rate = exact ? 1 : 1 / (1 + step * static_cast<T>(traits.curvature));
    const int iterations = keep_start ? 0 : exact ? 1 : kMajorisedSteps;
    std::vector<T> before(z.cols);
    for (Index i = 0; has_logits() && i < z.rows; ++i) {
      const std::span<T> v = samples.a.back().row(i);
      const std::span<T> y = rows_for(targets_, samples).row(i);
      const std::span<T> move = rows_for(moves_, samples).row(i);
      problem_.read_target(samples.rows[i], y);
      std::ranges::copy(v, before.begin());
      for (int iteration = 0; iteration < iterations; ++iteration) {
        loss.descend(exact ? z.row(i) : v, y, step, move);
        for (Index k = 0; k < z.cols; ++k) v[k] += rate * (z[i][k] + move[k] - v[k]);
      }
      sums_.mine()[kLogitLoss] += samples.weights[i] * loss.value(v, y);
      sums_.mine()[kLogitStep] +=
          samples.weights[i] * squared_distance<T>(linalg::as_row(v), linalg::as_row<T>(before));
    }
    SampleState<T>::subtract_variables(top_, samples, z);
  }

  /// Scores the network by a true forward pass. The first layer's penalty comes with it: every
  /// other layer's was measured when its input last moved.
  void evaluate(const Samples<T>& samples) {
    const View<T> first = samples.scratch[1];
    network_.affine(0, samples.a, first);
    double penalty = 0;
    linalg::vectorised(0, first.rows, [&, a = samples.a[1], u = samples.u[1]](Index i) {
      T sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index j = 0; j < first.cols; ++j) {
        const T r = first[i][j] - a[i][j] + (u.data != nullptr ? u[i][j] : 0);
        sum += r * r;
      }
      penalty += samples.weights[i] * sum;
    });
    sums_.mine()[kFirstPenalty] += penalty;
    network_.project(0, first);
    for (int l = 1; l <= top_; ++l) network_.forward(l, samples.scratch);
    tally_.add(samples.rows, samples.scratch.back(), rows_for(targets_, samples));
  }

  /// One allreduce serves the epoch's score, its objective and every test of β.
  void sum_outcomes() {
    const std::vector<double> local = sums_.take();
    penalties_[0] = local[kFirstPenalty];
    double objective = item(options_.gamma, top_) * local[kLogitLoss];
    for (int l = 0; l <= top_; ++l) objective += penalty_weight(problem_, l) / 2 * penalties_[l];
    double squared_step = local[kLogitStep];
    std::vector<double> sums = tally_.take();
    for (const BlockOutcome& outcome : outcomes_) {
      sums.push_back(outcome.gap);
      squared_step += outcome.squared_step;
    }
    sums.insert(sums.end(), {objective, squared_step});
    exchange_.sum({.scalars = sums});
    score_ = tally_.score(sums);
    for (int i = 0; i < std::ssize(outcomes_); ++i) outcomes_[i].gap = sums[tally_.size() + i];
    objective_ = sums[sums.size() - 2] + total_penalty(network_, problem_.recipe);
    step_norm_ = std::sqrt(sums.back());
  }

  /// β ← t β if the minimiser was at least as good as the relaxed point, else min(β / s, 1).
  void adapt_betas() {
    for (int i = 0; i < std::ssize(betas_); ++i) {
      if (takes_minimiser(i)) continue;
      betas_[i] = outcomes_[i].gap <= 0 ? item(options_.t, i) * betas_[i]
                                        : std::min(betas_[i] / item(options_.s, i), 1.0);
    }
  }

  static constexpr int kMajorisedSteps = 8;

  const Problem& problem_;
  const ProximalOptions& options_;
  Ledger& ledger_;
  model::Network<T> network_;
  int top_;
  SampleState<T> state_;
  Matrix<T> targets_, moves_;
  Tally<T> tally_;
  ThreadSums<double> sums_;
  std::vector<double> betas_;
  std::vector<BlockOutcome> outcomes_;
  std::vector<double> penalties_;  // by layer: Σ w ‖r‖² over this rank's samples
  Exchange<T> exchange_;
  std::vector<Moments<T>> moments_;
  std::vector<T> first_;
  Score score_;
  double objective_ = 0;
  double step_norm_ = 0;
};

}  // namespace

std::unique_ptr<Trainer> make_proximal(const Problem& problem, Ledger& ledger) {
  if (problem.recipe.execution.precision == Precision::f64)
    return std::make_unique<Proximal<double>>(problem, ledger);
  return std::make_unique<Proximal<float>>(problem, ledger);
}

}  // namespace bcdnet::solver
