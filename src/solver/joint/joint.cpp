// --method joint: all weights are one block, and a step is Levenberg and Marquardt's.
// docs/methods.md has the formulas. Only the root's damping, priors and precision count; they reach
// the others with each proposal.
#include <cmath>
#include <numeric>

#include "linalg/eigen.hpp"
#include "solver/joint/channels.hpp"
#include "solver/joint/normal_equations.hpp"
#include "solver/joint/priors.hpp"
#include "solver/joint/size.hpp"
#include "solver/joint/weights.hpp"
#include "solver/trainer.hpp"

namespace bcdnet::solver {
namespace joint {
namespace {

constexpr int kAttempts = 8;
constexpr double kFirstPrior = 0.1;    // on weights of the usual spread
constexpr double kFirstDamping = 0.1;  // for each sample, over the mean squared residual

auto as_vector(const std::vector<double>& values) { return linalg::mapped(std::span(values)); }
auto as_vector(std::vector<double>& values) { return linalg::mapped(std::span(values)); }

class Joint final : public Trainer {
 public:
  Joint(const Problem& problem, Ledger& ledger)
      : problem_(problem),
        recipe_(problem.recipe.joint),
        comm_(problem.comm),
        ledger_(ledger),
        shape_(trained_widths(recipe_, problem.architecture), problem.architecture.activations),
        layout_(shape_),
        groups_(shape_),
        basis_(problem),
        residuals_(problem, shape_, basis_),
        exact_(make_equations<double>(problem, ledger, shape_, layout_)),
        channel_weights_(residuals_.channels(), 1),
        priors_(groups_.count(), kFirstPrior) {
    if (problem.recipe.execution.precision != Precision::f64)
      quick_ = make_equations<float>(problem, ledger, shape_, layout_);
  }

  Index steps_per_epoch() const override { return 1; }

  void start() override {
    basis_.find();
    residuals_.start();
    first_ = weights_ = initial_weights(problem_, shape_, basis_);
    residuals_.anchor(weights_, channel_weights_);
    survey_ = residuals_.survey(weights_);
    const double noise = weighed(survey_.squares) / residual_count();
    damping_ = kFirstDamping * samples() * std::max(noise, 1e-20);
    if (problem_.start != nullptr)
      return guess_priors(groups_, weights_, std::max({noise, least_noise(), 1e-20}), priors_);
    const std::vector<double> spreads = input_spreads(problem_);
    for (std::size_t j = 0; j < spreads.size(); ++j)
      priors_[j] /= spreads[j] * spreads[j] * static_cast<double>(spreads.size());
    priors_[spreads.size()] /= as_vector(spreads).squaredNorm();
  }

  void step(Index k) override {
    NormalEquations& equations = quick_ && single_is_enough_ != 0 ? *quick_ : *exact_;
    residuals_.anchor(weights_, channel_weights_);
    const std::vector<double> cross = equations.sum(residuals_);
    const std::vector<double> ridge = groups_.spread(priors_);
    const double before = objective(weights_, survey_.squares, ridge);
    const bool weighs_evidence = k >= recipe_.first_evidence && k % 2 == 0;

    step_norm_ = 0;
    for (int attempt = 0; attempt < kAttempts; ++attempt) {
      // The others would only wait, and with a factor of their own they share its inversion.
      if (comm_.is_root() || weighs_evidence) factor(equations, ridge);
      const Trial best = descend(equations, cross, ridge);
      if (best.objective < before) {
        step_norm_ = (as_vector(best.weights) - as_vector(weights_)).norm();
        weights_ = best.weights;
        if (weighs_evidence) weigh_evidence(equations, ridge, best.squares);
        if (attempt == 0) damping_ /= 2;
        break;
      }
      damping_ = std::min(3 * damping_, 1e6 * samples());
    }
    on_root([&] { choose_precision(equations); });
    publish_settings();
    survey_ = residuals_.survey(weights_);
    if (k >= recipe_.first_evidence && knows_noise())
      weigh_channels(recipe_, shape_.outputs(), channel_noise(), channel_weights_);
  }

  void end_epoch(EpochRecord& record) override {
    record.train = survey_.train;
    record.objective =
        objective(weights_, survey_.squares, groups_.spread(priors_)) / (2 * samples());
    record.step_norm = step_norm_;
    record.undone = step_norm_ == 0;
    for (int l = 0; l <= shape_.head(); ++l) {
      const auto layer = [&](const std::vector<double>& all) {
        return linalg::mapped(shape_.layout.layer(all.data(), l).left(shape_.layout.inputs(l)));
      };
      const double size = std::max(layer(weights_).norm(), layer(first_).norm());
      record.weight_movement.push_back(size > 0 ? (layer(weights_) - layer(first_)).norm() / size
                                                : 0);
    }
  }

  model::Model model() const override { return to_model(problem_, shape_, basis_, weights_); }

  void visit_state(StateVisitor& visitor) override {
    visitor.values("weights", weights_);
    visitor.values("priors", priors_);
    visitor.values("channel_weights", channel_weights_);
    visitor.value("damping", damping_);
    visitor.value("single_is_enough", single_is_enough_);
    visitor.values("squares", survey_.squares);
    visitor.values("held_errors", survey_.held_errors);
  }

 private:
  struct Trial {
    std::vector<double> weights;
    std::vector<double> squares;
    double objective = INFINITY;
  };

  void on_root(const std::function<void()>& work) const {
    const Stopwatch solving(ledger_.solve_seconds);
    if (comm_.is_root()) work();
  }

  double samples() const { return std::ranges::max(residuals_.counts()); }
  double residual_count() const { return as_vector(residuals_.counts()).sum(); }
  double weighed(const std::vector<double>& by_channel) const {
    return as_vector(by_channel).dot(as_vector(channel_weights_));
  }

  double objective(const std::vector<double>& weights, const std::vector<double>& squares,
                   const std::vector<double>& ridge) const {
    return weighed(squares) + as_vector(weights).cwiseAbs2().dot(as_vector(ridge));
  }

  double least_noise() const {
    std::vector<double> squares = survey_.held_errors;
    as_vector(squares).array() *= as_vector(residuals_.counts()).array();
    return std::max(weighed(squares) / residual_count(), recipe_.held_error) / 2;
  }

  /// Of H + Λ + μ I, with μ raised until there is one. Only sums that are not finite have none,
  /// and their step is refused like any other that does not descend.
  void factor(NormalEquations& equations, const std::vector<double>& ridge) {
    constexpr int kMostRaises = 40;
    const Stopwatch solving(ledger_.solve_seconds);
    std::vector<double> diagonal(ridge.size());
    for (int raises = 0; raises < kMostRaises; ++raises) {
      as_vector(diagonal) = as_vector(ridge).array() + damping_;
      if (equations.factor(diagonal)) return;
      damping_ *= 3;
    }
  }

  /// v ← v + (H + Λ + μ I)⁻¹ (Jᵀ r(θ + v) - Λ (θ + v) - μ v), from v = 0 and for as long as that
  /// helps. The first round is the Gauss-Newton step; the others follow the bend of the network
  /// with the same factor, and so cost next to nothing.
  Trial descend(const NormalEquations& equations, std::vector<double> cross,
                const std::vector<double>& ridge) {
    Trial best{weights_, {}};
    for (int round = 0; round <= recipe_.corrections; ++round) {
      std::vector<double> next = best.weights;
      on_root([&] {
        as_vector(cross) -= as_vector(ridge).cwiseProduct(as_vector(next)) +
                            damping_ * (as_vector(next) - as_vector(weights_));
        equations.solve(cross);
        as_vector(next) += as_vector(cross);
      });
      comm_.broadcast(std::as_writable_bytes(std::span(next)));
      Misfit misfit = residuals_.misfit(next, round < recipe_.corrections);
      const double reached = objective(next, misfit.squares, ridge);
      if (!(reached < best.objective)) break;
      best = {std::move(next), std::move(misfit.squares), reached};
      cross = std::move(misfit.cross);
    }
    return best;
  }

  /// Collective. A weight is well determined as far as H outweighs its ridge and the damping.
  void weigh_evidence(NormalEquations& equations, const std::vector<double>& ridge,
                      const std::vector<double>& squares) {
    std::vector<double> determined = equations.inverse_diagonal();
    as_vector(determined) =
        (1 - (as_vector(ridge).array() + damping_) * as_vector(determined).array()).max(0);
    update_priors(groups_,
                  {weights_, determined, weighed(squares), residual_count(), least_noise()},
                  priors_);
  }

  /// Few values can be fitted exactly, and then their residuals say nothing of their noise.
  bool knows_noise() const {
    return least_noise() > 0 || samples() * shape_.outputs() > 2.0 * shape_.weights();
  }

  std::vector<double> channel_noise() const {
    std::vector<double> noise = survey_.held_errors;
    for (std::size_t c = 0; c < noise.size(); ++c) {
      if (residuals_.counts()[c] > 0)
        noise[c] = std::max(noise[c], survey_.squares[c] / residuals_.counts()[c]);
    }
    return noise;
  }

  /// f32 is enough while its rounding of H is drowned by what is added to the diagonal.
  void choose_precision(const NormalEquations& equations) {
    std::vector<double> ridge = groups_.spread(priors_);
    const auto middle = ridge.begin() + std::ssize(ridge) / 2;
    std::ranges::nth_element(ridge, middle);
    const double rounding = std::numeric_limits<float>::epsilon() * equations.mean_diagonal() *
                            std::sqrt(shape_.weights());
    single_is_enough_ = *middle + damping_ > rounding ? 1 : 0;
  }

  void publish_settings() {
    priors_.insert(priors_.end(), {damping_, single_is_enough_});
    comm_.broadcast(std::as_writable_bytes(std::span(priors_)));
    damping_ = priors_.end()[-2];
    single_is_enough_ = priors_.back();
    priors_.resize(groups_.count());
  }

  const Problem& problem_;
  const JointRecipe& recipe_;
  const comm::Communicator& comm_;
  Ledger& ledger_;
  Shape shape_;
  GramLayout layout_;
  PriorGroups groups_;
  OutputBasis basis_;
  Residuals residuals_;
  std::unique_ptr<NormalEquations> exact_, quick_;
  std::vector<double> weights_, first_, channel_weights_, priors_;
  double damping_ = 0;
  double single_is_enough_ = 1;
  double step_norm_ = 0;
  Survey survey_;
};

}  // namespace
}  // namespace joint

std::unique_ptr<Trainer> make_joint(const Problem& problem, Ledger& ledger) {
  return std::make_unique<joint::Joint>(problem, ledger);
}

}  // namespace bcdnet::solver
