// Algorithm 1 with no closed form in it: each block's argmin is found from values of the
// penalised objective alone, by solving its optimality condition.
#include "solver/dense.hpp"

namespace bcdnet::solver {
namespace {

class NaiveProximal : public DenseNetwork {
 public:
  NaiveProximal(const data::Shard& whole, const Options& settings)
      : DenseNetwork(whole, settings,
                     std::vector(settings.network.hidden.size() + 1, settings.proximal.init_std)),
        betas(settings.proximal.beta) {
    for (Dense& bias : b) bias.setConstant(options.proximal.init_bias);
    a_ = forward(x);
    u_.resize(a_.size());
    for (int l = 0; l <= top(); ++l) u_[l + 1] = a_[l + 1] - affine(l, a_);
    a_.back() = y;
  }

  double objective() const {
    double sum = ridge_penalty();
    for (int l = 0; l <= top(); ++l)
      sum += options.proximal.gamma[l] / 2 * (affine(l, a_) - a_[l + 1] + u_[l + 1]).squaredNorm();
    return sum;
  }

  void epoch() {
    update_layer(top(), 0);
    for (int level = top(); level > 0; --level) {
      const int block = 2 * (top() - level) + 1;
      relax(block, {{&a_[level], minimise_activations(level, options.proximal.alpha[block])}});
      u_[level] = argmin(u_[level], 0);
      update_layer(level - 1, block + 1);
    }
  }

  std::vector<double> betas;

 private:
  struct Quadratic {
    Dense gradient, hessian;
  };

  /// Of the objective plus ½ α ‖block - its value now‖², which is quadratic in every block.
  Quadratic expand(Dense& block, double alpha) {
    const auto gradient = [&] {
      return Dense(numerical_gradient([&] { return objective(); }, block, 1).reshaped());
    };
    Quadratic q{gradient(), Dense(block.size(), block.size())};
    for (int i = 0; i < block.size(); ++i) {
      const double old = std::exchange(block(i), block(i) + 1);
      q.hessian.col(i) = gradient() - q.gradient;
      q.hessian(i, i) += alpha;
      block(i) = old;
    }
    return q;
  }

  Dense argmin(Dense& block, double alpha) {
    const Quadratic q = expand(block, alpha);
    const Dense step = q.hessian.llt().solve(q.gradient);
    return block - step.reshaped(block.rows(), block.cols());
  }

  Dense minimise_activations(int level, double alpha) {
    Dense& a = a_[level];
    if (options.proximal.activation_solve == ActivationSolve::project)
      return project(level - 1, argmin(a, alpha));
    const Quadratic q = expand(a, alpha);
    const double rate = 1 / q.hessian.cwiseAbs().rowwise().sum().maxCoeff();
    const Dense start = a.reshaped();
    Dense best = start;
    for (int i = 0; i < 1000; ++i)
      best = project(level - 1,
                     best - rate * (q.gradient + q.hessian.lazyProduct(Dense(best - start))));
    return best.reshaped(a.rows(), a.cols());
  }

  void update_layer(int l, int block) {
    const double alpha = options.proximal.alpha[block];
    const Dense old = w[l];
    const Dense best = argmin(w[l], alpha);
    if (options.proximal.bias_update == BiasUpdate::sequential) w[l] = best;
    const Dense best_bias = argmin(b[l], alpha);
    w[l] = old;
    relax(block, {{&w[l], best}, {&b[l], best_bias}});
  }

  void relax(int block, std::vector<std::pair<Dense*, Dense>> parts) {
    for (std::pair<Dense*, Dense>& part : parts) part.first->swap(part.second);
    const double at_minimiser = objective();
    for (auto& [value, old] : parts) *value = old + betas[block] * (*value - old);
    betas[block] = at_minimiser <= objective()
                       ? options.proximal.t[0] * betas[block]
                       : std::min(betas[block] / options.proximal.s[0], 1.0);
  }

  std::vector<Dense> a_, u_;
};

Options with_distinct_hyperparameters() {
  Options options = small_options(Method::proximal, {3, 3}, 3);
  options.network.scale = Scale::none;
  options.objective.l2 = {0.02};
  options.proximal.alpha = {0.05, 0.2, 0.1, 0.3, 0.15};
  options.proximal.beta = {0.9, 0.8, 0.7, 0.95, 0.6};
  options.proximal.gamma = {0.3, 0.5, 0.8};
  options.proximal.t = {0.7};
  options.proximal.s = {0.9};
  return options;
}

/// Returns the final β.
std::vector<double> expect_naive_epochs(const Options& options) {
  const data::Shard whole = sectors(5, 3, 3);
  const Result result = train_together(whole, options);
  if (!comm::Communicator::world().is_root()) return result.summary.history.back().betas;
  NaiveProximal naive(whole, options);
  for (const EpochRecord& record : result.summary.history) {
    naive.epoch();
    EXPECT_NEAR(record.objective, naive.objective(), 1e-10);
    EXPECT_EQ(record.betas, naive.betas);
  }
  EXPECT_LT(relative_difference(result.model, naive.as_model(result.model)), 1e-9);
  return naive.betas;
}

TEST(NaiveProximal, AgreesOnAPlainNetwork) { expect_naive_epochs(with_distinct_hyperparameters()); }

TEST(NaiveProximal, AgreesOnThePrintedBiasUpdateWhereBetaCanGrow) {
  Options options = with_distinct_hyperparameters();
  options.proximal.bias_update = BiasUpdate::simultaneous;
  options.stopping.epochs = 1;
  EXPECT_GT(expect_naive_epochs(options).front(), options.proximal.beta.front());
}

TEST(NaiveProximal, AgreesWithSkipsAndTheExactActivationStep) {
  Options options = with_distinct_hyperparameters();
  options.network.hidden = {3, 3, 3};
  options.network.activations = {Activation::hard_tanh, Activation::hard_sigmoid, Activation::relu};
  options.network.skips = {{0, 2}, {1, 2}, {1, 3}};
  options.proximal.alpha.resize(7, 0.25);
  options.proximal.beta.resize(7, 0.85);
  options.proximal.gamma.push_back(0.4);
  options.proximal.activation_solve = ActivationSolve::exact;
  options.stopping.epochs = 2;
  expect_naive_epochs(options);
}

TEST(NaiveProximal, ShowsThatThePublishedMethodLeavesHiddenWeightsWhereTheyStart) {
  const data::Shard whole = sectors(5, 3, 3);
  Options options = with_distinct_hyperparameters();
  options.objective.l2 = {0};
  const Result result = train_together(whole, options);
  NaiveProximal naive(whole, options);
  const std::vector<Dense> start = naive.w;
  for (int epoch = 0; epoch < 3; ++epoch) naive.epoch();
  for (int l = 0; l < 2; ++l) {
    EXPECT_LT((naive.w[l] - start[l]).norm(), 1e-12);
    EXPECT_LT(result.summary.history.back().weight_movement[l], 1e-14);
  }
  EXPECT_GT(result.summary.history.back().weight_movement[2], 0.1);
  EXPECT_LT(relative_difference(result.model, naive.as_model(result.model)), 1e-9);
}

}  // namespace
}  // namespace bcdnet::solver
