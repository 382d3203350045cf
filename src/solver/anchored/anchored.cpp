// The anchored method. `step_on_block` is the step of docs/methods.md.
#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <utility>

#include "bcdnet/errors.hpp"
#include "solver/anchored/best_epoch.hpp"
#include "solver/anchored/block_sums.hpp"
#include "solver/anchored/exact_head.hpp"
#include "solver/anchored/head.hpp"
#include "solver/anchored/hidden_layers.hpp"
#include "solver/anchored/initial_weights.hpp"
#include "solver/anchored/runaway_guard.hpp"
#include "solver/parameters.hpp"
#include "solver/setup/warm_start.hpp"
#include "solver/trainer.hpp"

namespace bcdnet::solver {
namespace {

model::Architecture as_trained(const Problem& problem, Index inputs) {
  model::Architecture architecture = problem.architecture;
  architecture.widths.front() = inputs;
  return architecture;
}

/// An approximate inverse is cheap to apply, so it gains nothing from a team.
Solve solve_for(const Recipe& recipe, const model::Layout& layout) {
  for (int l = 0; l + 1 < layout.layers() && recipe.execution.solve == Solve::distributed; ++l) {
    if (Metric<float>::is_low_rank(std::max(layout.inputs(l), layout.outputs(l)),
                                   recipe.metric_rank(l)))
      return Solve::root;
  }
  return recipe.execution.solve;
}

template <class T>
class Anchored final : public Trainer {
 public:
  Anchored(const Problem& problem, Ledger& ledger)
      : problem_(problem),
        recipe_(problem.recipe.anchored),
        ledger_(ledger),
        inputs_(problem),
        ramps_(problem.scaling.codes, problem.architecture.widths[1]),
        network_(as_trained(problem, inputs_.width()), problem.rounding(), ramps_.count(),
                 problem.recipe.input.table_rows),
        top_(network_.output_layer()),
        owners_(Owners::of_network(problem.comm, solve_for(problem.recipe, network_.layout()),
                                   network_.layout(), problem.recipe.input.table_rows)),
        lookups_(problem, ledger, owners_, network_),
        sums_(problem, ledger, owners_, inputs_, ramps_, lookups_, network_),
        head_(problem, ledger),
        hidden_(problem, ledger, owners_, network_),
        epoch_sums_(sums_.tally().size()) {}

  Index steps_per_epoch() const override { return recipe_.epoch_steps; }

  void start() override {
    inputs_.project();
    problem_.start != nullptr ? import_model(problem_, network_)
                              : initialise_hidden(problem_, owners_, network_, lookups_);
    first_ = last_epoch_ = {network_.parameters().begin(), network_.parameters().end()};
    if (recipe_.averaging > 0.0) average_ = own_parameters();
    if (is_guarded()) guard_.start(own_parameters());
    if (recipe_.keeps_fallback) best_.start(own_parameters());
    sums_.guess_means();
    hidden_.start();
    if (top_ > 0) hidden_.metrics().adopt_inputs(0, sums_.measure_input(), 0);
  }

  void step(Index k) override {
    judges_each_step() ? step_on_whole_set(k) : step_on_block(k);
    if (average_.exists()) update_average(k);
    if (k + 1 == recipe_.pace.steps && recipe_.head.exact_finish) finish_head();
  }

  void end_epoch(EpochRecord& record) override {
    publish_table();
    record.train = sums_.tally().score(epoch_sums_);
    record.objective = Tally<T>::mean_loss(epoch_sums_) + total_penalty(network_, problem_.recipe);
    record.undone = undone_;
    record.step_norm = std::sqrt(
        squared_distance<T>(linalg::as_row(network_.parameters()), linalg::as_row<T>(last_epoch_)));
    record.weight_movement = weight_movement(network_, first_);
    std::ranges::copy(network_.parameters(), last_epoch_.begin());
    if (!judges_each_step()) std::ranges::fill(epoch_sums_, 0);
  }

  model::Model model() const override {
    if (!average_.exists() && is_table_whole_)
      return export_model<T>(problem_, network_.layout(), network_.parameters(), inputs_.basis());
    Matrix<T> whole = parameters_of_model().gather();
    return export_model<T>(problem_, network_.layout(), whole.values(), inputs_.basis());
  }

  void judge_epoch(const EpochRecord& record) override {
    if (recipe_.keeps_fallback) best_.judge(record);
  }

  std::optional<int> fall_back(double objective) override {
    if (!(best_.objective() < objective)) return std::nullopt;
    go_back_to(best_.parameters());
    average_ = {};
    if (recipe_.head.exact_finish) finish_head();
    return best_.epoch();
  }

  int recoveries() const override { return guard_.recoveries(); }

  void visit_state(StateVisitor& visitor) override {
    publish_table();
    visitor.values("parameters", network_.parameters());
    visitor.values("last_epoch", last_epoch_);
    visitor.values("epoch_sums", epoch_sums_);
    visitor.value("trust", trust_);
    visitor.value("objective", objective_);
    sums_.visit_state(visitor);
    hidden_.visit_state(visitor);
    if (judges_each_step()) lookups_.visit_state(visitor);
    if (average_.exists()) average_.visit_state(visitor, "average");
    if (is_guarded()) {
      guard_.visit_state(visitor);
      visitor.value("fresh_start", fresh_start_);
    }
    if (recipe_.keeps_fallback) best_.visit_state(visitor);
    network_.repack(0, top_ + 1);
  }

 private:
  void step_on_block(Index k) {
    const bool at_once = recipe_.one_collective;
    if (!at_once) {
      // Anchor: a_l = h(W_l a_{l-1} + b_l), and the moves t that the loss asks of the outputs.
      measure(Phase::forward, k, {.head = true, .logit_step = logit_step()});
      // Head: ΔW = (cov(t, a_L) - ridge τ W) (cov(a_L) + (prox + ridge) τ I)⁻¹
      fit_head(k);
      publish(Layers::head);
    }
    // Shift: δ_l = h'(z_l) ⊙ W_{l+1}ᵀ δ_{l+1}, backward from the head's residual.
    measure(Phase::backward, k,
            {.head = at_once,
             .head_gram = refreshes_head_gram(k),
             .loss = true,
             .shifts = true,
             .metrics = refreshes_metrics(k),
             .logit_step = logit_step()});
    undone_ = false;
    if (has_run_away()) return recover(k);
    add_to_epoch();
    offer_as_fallback(k);  // while the head still suits the hidden layers
    if (at_once) fit_head(k);
    // Hidden layers: D_l = S_l⁻¹ cov(δ_l, a_{l-1}) G_l⁻¹
    aim_hidden(k);
    // v ← μ v + radius D / ‖D‖, and W ← (1 - decay) W + μ v + radius D / ‖D‖
    advance_hidden(k);
    publish(at_once ? Layers::all : Layers::hidden);
  }

  void measure(Phase phase, Index k, const typename BlockSums<T>::Wanted& wanted) {
    ledger_.profiler.enter(phase);
    sums_.measure(k, wanted);
    ledger_.profiler.enter(Phase::copies);
  }

  OwnedCopy<T> own_parameters() const { return {owners_, network_.parameters()}; }
  OwnedCopy<T> parameters_of_model() const {
    return average_.exists() ? average_ : own_parameters();
  }

  void offer_as_fallback(Index k) {
    if (recipe_.keeps_fallback && ends_epoch(k)) best_.note(parameters_of_model());
  }

  void add_to_epoch() {
    linalg::add_scaled(1.0, sums_.losses().data(), epoch_sums_.data(), std::ssize(epoch_sums_));
  }

  /// The same parts, but the epoch ends on a fitted head, whose objective judges the step.
  void step_on_whole_set(Index k) {
    if (k == 0) {
      fit_head_and_shift(0);
      accept(0);
    }
    accepted_.assign(network_.parameters().begin(), network_.parameters().end());
    advance_hidden(k);
    publish(Layers::hidden);
    publish_table();  // for its penalty
    fit_head_and_shift(k + 1);
    // A tie is no rise, whichever way it is rounded. Residuals round as numbers of size 1 do.
    const double rounding =
        16 * std::numeric_limits<T>::epsilon() * (objective_ + std::sqrt(objective_));
    undone_ = recipe_.guard == Guard::overflow ? !std::isfinite(sums_.objective())
                                               : !(sums_.objective() <= objective_ + rounding);
    undone_ ? undo() : accept(k + 1);
    offer_as_fallback(k);
  }

  void fit_head_and_shift(Index k) {
    measure(Phase::forward, k, {.head = true, .logit_step = logit_step()});
    fit_head(k);
    publish(Layers::head);
    // Under --solve replicated the ranks' weights may differ by rounding, so the root speaks.
    const double penalty = problem_.comm.is_root() ? total_penalty(network_, problem_.recipe) : 0;
    measure(Phase::backward, k,
            {.loss = true,
             .shifts = k < recipe_.pace.steps,
             .metrics = refreshes_metrics(k),
             .penalty = penalty});
  }

  void fit_head(Index k) {
    ledger_.profiler.enter(Phase::head);
    if (owners_.rows(top_).size() == 0) return;
    double share = is_least_squares() && is_guarded() ? trust_ : 1;
    if (recipe_.head.bounds_step)  // at most half a Newton step
      share = std::min(1.0, trust_ * 0.5 / (logit_step() * std::max(sums_.curvature(), 1e-30)));
    const double prox = k == 0 ? recipe_.head.first_prox : recipe_.head.prox;
    if (!sums_.has_new_head_gram()) head_.keep_factor();
    head_.fit(sums_.head_gram(), sums_.head(), prox, logit_step(), share, network_.layer(top_));
  }

  /// The step uses them at once. A step later their factoring could hide behind the head's, but
  /// that has cost short runs with little damping a third more error.
  void adopt_metrics(double memory) {
    const Stopwatch solving(ledger_.solve_seconds);
    LayerMetrics<T>& metrics = hidden_.metrics();
    for (int l = 1; l < top_; ++l) metrics.adopt_inputs(l, sums_.layer_inputs()[l - 1], memory);
    for (int l = 0; l < std::ssize(sums_.layer_shifts()); ++l)
      metrics.adopt_shifts(l, sums_.layer_shifts()[l], memory);
  }

  void aim_hidden(Index k) {
    ledger_.profiler.enter(Phase::factors);
    if (refreshes_metrics(k)) adopt_metrics(is_settling(k) ? 0 : recipe_.metric.memory);
    hidden_.metrics().factor();
    ledger_.profiler.enter(Phase::layers);
    const double weight = Tally<T>::weight(sums_.losses());
    lookups_.aim(sums_.first_shifts(), weight);
    hidden_.aim(sums_.cross_terms(), sums_.means(), weight);
  }

  void advance_hidden(Index k) {
    ledger_.profiler.enter(Phase::layers);
    const double pace = trust_ * recipe_.pace.at(k);
    hidden_.advance(pace);
    lookups_.advance(pace);
    is_table_whole_ = false;
  }

  enum class Layers { head, hidden, all };

  /// Collective. Gives every rank what the owners have changed.
  void publish(Layers layers) {
    const int first = layers == Layers::head ? top_ : 0;
    const int last = layers == Layers::hidden ? top_ : top_ + 1;
    owners_.publish(network_.flat(), first, last);
    ledger_.profiler.meet();
    ledger_.profiler.enter(Phase::copies);
    network_.repack(first, last);
  }

  /// Collective. A step brings only the rows that it needs up to date.
  void publish_table() {
    if (!std::exchange(is_table_whole_, true))
      owners_.publish(network_.flat(), owners_.table(), owners_.table() + 1);
  }

  /// Collective.
  void go_back_to(const OwnedCopy<T>& parameters) {
    parameters.restore(network_.parameters());
    is_table_whole_ = false;
    publish(Layers::all);
  }

  void accept(Index k) {
    std::ranges::copy(sums_.losses(), epoch_sums_.begin());
    objective_ = sums_.objective();
    trust_ = std::min(1.1 * trust_, 1.0);
    if (k < recipe_.pace.steps) aim_hidden(k);
  }

  /// The last direction still holds at the restored point, so the next step retries it, shorter.
  void undo() {
    std::ranges::copy(accepted_, network_.parameters().begin());
    network_.repack(0, top_ + 1);
    hidden_.drop_momentum();
    trust_ /= 2;
  }

  bool has_run_away() {
    return is_guarded() &&
           guard_.takes_back(Tally<T>::mean_loss(sums_.losses()),
                             sums_.tally().untrained_loss(sums_.losses()), network_.parameters());
  }

  /// Goes on from the parameters that the guard has restored, forgetting all that came after them.
  void recover(Index k) {
    constexpr int kMostRecoveries = 8;
    if (guard_.recoveries() > kMostRecoveries) {
      throw Diverged(fmt::format(
          "training diverged {} times; try a smaller --radius, a larger --head-prox or another "
          "--scale",
          guard_.recoveries()));
    }
    go_back_to(own_parameters());
    hidden_.drop_momentum();
    sums_.guess_means();
    if (average_.exists()) average_ = own_parameters();
    trust_ /= 4;
    fresh_start_ = k + 1;
    if (!ends_epoch(k) || Tally<T>::weight(epoch_sums_) > 0) return offer_as_fallback(k);
    // The epoch has kept none of its steps, and so has no loss to report: it takes this one again.
    fresh_start_ = k;
    step_on_block(k);
    undone_ = true;
  }

  /// Early on it spans about the last eighth of the steps, so that the start is soon forgotten.
  void update_average(Index k) {
    const auto weight =
        static_cast<T>(std::max(1 - recipe_.averaging, 8 / static_cast<double>(k + 8)));
    average_.approach(network_.parameters(), weight);
  }

  void finish_head() {
    if (average_.exists()) go_back_to(average_);
    publish_table();
    ledger_.profiler.enter(Phase::forward);
    fit_head_exactly<T>(problem_, ledger_, sums_.passes(), sums_.means().back(), network_);
    publish(Layers::head);
    if (average_.exists()) average_ = own_parameters();
    ledger_.profiler.enter(Phase::other);
  }

  bool ends_epoch(Index k) const { return (k + 1) % recipe_.epoch_steps == 0; }
  bool is_least_squares() const { return model::is_least_squares(problem_.recipe.objective.loss); }
  double logit_step() const {
    return is_least_squares() ? 1 : trust_ * problem_.recipe.objective.logit_step;
  }
  /// The hidden Gram matrices change fast in the first few steps, and slowly after.
  bool is_settling(Index k) const { return k < fresh_start_ + 4; }
  bool refreshes_metrics(Index k) const { return is_settling(k) || k % recipe_.metric.every == 0; }
  bool refreshes_head_gram(Index k) const {
    return k < fresh_start_ + 10 || k % std::max(recipe_.metric.every / 2, 1) == 0;
  }
  bool judges_each_step() const {
    return recipe_.guard == Guard::rise || recipe_.guard == Guard::overflow;
  }
  bool is_guarded() const { return recipe_.guard == Guard::runaway; }

  const Problem& problem_;
  const AnchoredRecipe& recipe_;
  Ledger& ledger_;
  Inputs<T> inputs_;
  Ramps<T> ramps_;
  model::Network<T> network_;
  int top_;
  Owners owners_;
  Lookups<T> lookups_;
  BlockSums<T> sums_;
  Head<T> head_;
  HiddenLayers<T> hidden_;
  RunawayGuard<T> guard_;
  BestEpoch<T> best_;

  std::vector<T> first_, last_epoch_;  // the parameters at the start, and when the last epoch ended
  std::vector<T> accepted_;            // whole set: before the step that is on trial
  OwnedCopy<T> average_;               // none without --averaging
  std::vector<double> epoch_sums_;
  double objective_ = 0;   // whole set: at the last accepted point
  double trust_ = 1;       // scales the step, and shrinks when one goes wrong
  Index fresh_start_ = 0;  // the first step, or the first after a recovery
  bool undone_ = false;
  bool is_table_whole_ = true;  // up to date on every rank
};

}  // namespace

std::unique_ptr<Trainer> make_anchored(const Problem& problem, Ledger& ledger) {
  if (problem.recipe.execution.precision == Precision::f64)
    return std::make_unique<Anchored<double>>(problem, ledger);
  return std::make_unique<Anchored<float>>(problem, ledger);
}

}  // namespace bcdnet::solver
