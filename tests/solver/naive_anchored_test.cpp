// The anchored method on dense matrices. Its cross terms come from differences of the loss, so
// nothing here shares the solver's backward pass.
#include <numeric>

#include "solver/anchored/block_schedule.hpp"
#include "solver/dense.hpp"
#include "support/random_keys.hpp"

namespace bcdnet::solver {
namespace {

Dense centred(const Dense& a) { return a.colwise() - a.rowwise().mean(); }
Dense covariance(const Dense& p, const Dense& q) {
  return centred(p).lazyProduct(centred(q).transpose()) / p.cols();
}
double mean_diagonal(const Dense& g) { return g.diagonal().mean() + 1e-12; }

Dense probabilities(const Dense& z) {
  Dense p = z.array().exp();
  for (int j = 0; j < p.cols(); ++j) p.col(j) /= p.col(j).sum();
  return p;
}

Dense times_inverse(const Dense& rows, Dense gram, double shift) {
  gram.diagonal().array() += shift;
  return gram.llt().solve(Dense(rows.transpose())).transpose();
}

class NaiveAnchored : public DenseNetwork {
 public:
  NaiveAnchored(const data::Shard& whole, const Options& resolved,
                const std::vector<double>& deviations)
      : DenseNetwork(whole, resolved, deviations),
        all_x_(x),
        all_y_(y),
        gains_(x.cols(), 1),
        input_grams_(top()),
        shift_grams_(top()) {
    y = all_y_ = y.array() * (1 - *options.objective.label_smoothing) +
                 *options.objective.label_smoothing / 3;
    drop_momentum();
  }

  void use_columns(std::span<const Index> columns) {
    gains_.assign(columns.size(), 1);
    x.resize(x.rows(), std::ssize(columns));
    y.resize(y.rows(), std::ssize(columns));
    for (int j = 0; j < std::ssize(columns); ++j) {
      x.col(j) = all_x_.col(columns[j]);
      y.col(j) = all_y_.col(columns[j]);
    }
  }

  /// Until the next block, a sample counts 1 / p times with probability p. Returns how many do not.
  Index thin_out(Index k, std::span<const Index> columns) {
    const Dense residuals = y - probabilities(forward(x).back());
    for (int j = 0; j < x.cols(); ++j) {
      const double p = std::min(residuals.col(j).norm() / *options.anchored.shift_threshold, 1.0);
      gains_[j] = Key(options.seed, Purpose::shifts)[k][0][columns[j]].uniform() < p ? 1 / p : 0;
    }
    return std::ranges::count(gains_, 0);
  }

  double objective() const {
    const Dense z = forward(x).back();
    double loss = 0;
    for (int j = 0; j < z.cols(); ++j) {
      loss +=
          gains_[j] * (squared() ? (z.col(j) - y.col(j)).squaredNorm() / 2
                                 : std::log(z.col(j).array().exp().sum()) - z.col(j).dot(y.col(j)));
    }
    return loss / static_cast<double>(x.cols()) + ridge_penalty();
  }

  void fit_head(Index k) {
    const std::vector<Dense> a = forward(x);
    const Dense p = probabilities(a.back());
    const double step = logit_step(p);
    const Dense target = squared() ? y : Dense(a.back() + step * (y - p));
    const bool held = *options.anchored.one_collective && options.anchored.head_prox >= 10.0;
    if (!held || k < 10 || k % (*options.anchored.gram_every / 2) == 0)
      head_gram_ = covariance(a[top()], a[top()]);
    const Dense& gram = head_gram_;
    const double prox = mean_diagonal(gram) * *options.anchored.head_prox / (k == 0 ? 100 : 1);
    const double ridge =
        mean_diagonal(gram) * *options.anchored.head_ridge + 2 * step * options.objective.l2[0];
    const Dense moves = target - a.back();
    w.back() += times_inverse(covariance(moves, a[top()]) - ridge * w.back(), gram, prox + ridge);
    b.back() = Dense(target - w.back().lazyProduct(a[top()])).rowwise().mean();
  }

  void step_hidden(Index k, double pace) {
    const std::vector<Dense> a = forward(x);
    std::vector<Dense> steps;
    for (int l = 0; l < top(); ++l) {
      if (k < 4 || k % *options.anchored.gram_every == 0) {
        const bool in_blocks = x.cols() < all_x_.cols();
        const double memory = k >= 4 && in_blocks && options.anchored.step_version > 1 ? 0.7 : 0;
        const Dense& inputs = l == 0 ? all_x_ : a[l];
        blend(input_grams_[l], covariance(inputs, inputs), memory);
        blend(shift_grams_[l], shift_gram(l), memory);
      }
      const Dense mean = (l == 0 ? all_x_ : a[l]).rowwise().mean();
      const Dense& gram = input_grams_[l];
      Dense mean_shift = -numerical_gradient([&] { return objective(); }, b[l], 1e-6);
      Dense cross = -numerical_gradient([&] { return objective(); }, w[l], 1e-6) -
                    mean_shift.lazyProduct(mean.transpose());
      if (const double damping = *options.anchored.shift_damping; damping > 0) {
        for (Dense* term : {&mean_shift, &cross})
          *term = times_inverse(term->transpose(), shift_grams_[l], damping).transpose();
      }
      const Dense dw = times_inverse(cross, gram, *options.anchored.damping * mean_diagonal(gram));
      const double move = std::sqrt((dw.cwiseProduct(cross).sum() + mean_shift.squaredNorm()) /
                                    static_cast<double>(dw.rows()));
      const double range = activation(l) == Activation::hard_sigmoid ? 2 : 1;
      const double length =
          pace * range * *options.anchored.radius * std::min(1.0, std::sqrt(2.0 / top())) / move;
      steps.emplace_back(length * dw);
      steps.emplace_back(length * (mean_shift - dw.lazyProduct(mean)));
    }
    const double momentum = *options.anchored.momentum;
    for (std::size_t i = 0; i < steps.size(); ++i) {
      if (i % 2 == 0) w[i / 2] *= 1 - pace * *options.anchored.weight_decay;
      velocity_[i] = momentum * velocity_[i] + steps[i];
      (i % 2 == 0 ? w : b)[i / 2] += momentum * velocity_[i] + steps[i];
    }
  }

  void drop_momentum() {
    velocity_.clear();
    for (int l = 0; l < top(); ++l) velocity_.insert(velocity_.end(), {0 * w[l], 0 * b[l]});
  }

 private:
  bool squared() const { return options.objective.loss == Loss::squared; }

  static void blend(Dense& average, const Dense& fresh, double memory) {
    average = memory == 0 ? fresh : Dense(memory * average + (1 - memory) * fresh);
  }

  double logit_step(const Dense& p) const {
    const double most = *options.objective.logit_step;
    if (squared() || options.anchored.step_version == 1) return most;
    Dense hessian = -p.lazyProduct(p.transpose()) / p.cols();
    hessian.diagonal() += p.rowwise().mean();
    const double bound = std::min(p.rowwise().mean().maxCoeff(), 2 * hessian.diagonal().maxCoeff());
    // Positive definite, so the bound is above every eigenvalue.
    const Dense gap = (bound + 1e-12) * Dense::Identity(p.rows(), p.rows()) - hessian;
    EXPECT_EQ(gap.llt().info(), Eigen::Success);
    return std::min(most, 0.5 / bound);
  }

  /// A sample's shift is the slope of its own loss in the layer's bias.
  Dense shift_gram(int layer) const {
    NaiveAnchored one = *this;
    one.gains_ = {1};
    Dense gram = Dense::Zero(b[layer].rows(), b[layer].rows());
    for (int j = 0; j < x.cols(); ++j) {
      one.x = x.col(j);
      one.y = y.col(j);
      const Dense shift = numerical_gradient([&] { return one.objective(); }, one.b[layer], 1e-6);
      gram += gains_[j] * shift.lazyProduct(shift.transpose());
    }
    return gram.isZero(1e-16) ? Dense(0 * gram) : Dense(gram / gram.diagonal().mean());
  }

  Dense all_x_, all_y_, head_gram_;
  std::vector<double> gains_;
  std::vector<Dense> input_grams_, shift_grams_;
  std::vector<Dense> velocity_;
};

TEST(NaiveAnchored, AgreesOnWholeSetEpochsAndOnWhichStepsAreUndone) {
  const data::Shard whole = sectors(30);
  Options options = small_options(Method::anchored, {5, 4}, 8);
  options.network.scale = Scale::none;
  options.preset = Preset::image;
  options.anchored.radius = 1.5;
  options.objective.l2 = {0.001};
  const Result result = train_together(whole, options);

  NaiveAnchored naive(whole, result.summary.options, {std::sqrt(2.0 / 4), std::sqrt(2.0 / 5), 0});
  naive.fit_head(0);
  double trust = 1;
  int undone = 0;
  for (int k = 0; k < 8; ++k) {
    const NaiveAnchored before = naive;
    naive.step_hidden(k, trust * (1 - k / 8.0));
    naive.fit_head(k + 1);
    const bool worse = naive.objective() > before.objective();
    if (worse) {
      naive = before;
      naive.drop_momentum();
      ++undone;
    }
    trust = worse ? trust / 2 : std::min(1.1 * trust, 1.0);
    EXPECT_EQ(result.summary.history[k].undone, worse);
    EXPECT_NEAR(result.summary.history[k].objective, naive.objective(), 1e-7);
  }
  EXPECT_GT(undone, 0);
  EXPECT_LT(undone, 6);
  EXPECT_LT(relative_difference(result.model, naive.as_model(result.model)), 1e-6);
}

void expect_agreement_on_blocks(const AnchoredOptions& step, bool smooth = false) {
  const data::Shard whole = sectors(38);
  const int steps = step.head_prox ? 15 : 9;  // a held head keeps its Gram matrix from the tenth on
  Options options = small_options(Method::anchored, {4, 4, 4}, steps / 3);
  options.preset = Preset::image;
  options.network.scale = Scale::none;
  options.network.activations = {Activation::relu, Activation::hard_tanh, Activation::hard_sigmoid};
  if (smooth) options.network.activations = {Activation::gelu, Activation::tanh, Activation::silu};
  options.network.skips = {{0, 2}, {1, 3}, {2, 3}};
  options.anchored.step_version = step.step_version;
  options.anchored.shift_damping = step.shift_damping;
  options.anchored.averaging = step.averaging;
  options.anchored.one_collective = step.one_collective;
  options.anchored.block_size = 12;
  options.anchored.shift_threshold = step.shift_threshold;
  if (step.head_prox) options.anchored.head_prox = step.head_prox;
  options.anchored.gram_every = step.gram_every.value_or(3);
  options.anchored.weight_decay = 0.01;
  options.objective.loss = Loss::cross_entropy;
  options.objective.l2 = {0.001};
  const Result result = train_together(whole, options);

  NaiveAnchored naive(whole, result.summary.options,
                      {std::sqrt(0.5), 0.5, smooth ? std::sqrt(0.5) : 1, 0});
  DenseNetwork average = naive;
  TrainingSet set;
  set.rows.resize(whole.rows);
  std::iota(set.rows.begin(), set.rows.end(), 0);
  BlockSchedule schedule(set, 3, options.seed);
  Index left_out = 0;
  for (int k = 0; k < steps; ++k) {
    naive.use_columns(schedule.rows(k));
    Dense other_w = naive.w.back();
    Dense other_b = naive.b.back();
    const auto swap_heads = [&] {
      if (step.one_collective != true) return;
      naive.w.back().swap(other_w);
      naive.b.back().swap(other_b);
    };
    naive.fit_head(k);
    swap_heads();
    if (step.shift_threshold) left_out += naive.thin_out(k, schedule.rows(k));
    naive.step_hidden(k, 1 - static_cast<double>(k) / steps);
    swap_heads();
    const double weight = std::max(1 - step.averaging.value_or(0), 8.0 / (k + 8));
    for (int l = 0; l <= naive.top(); ++l) {
      average.w[l] += weight * (naive.w[l] - average.w[l]);
      average.b[l] += weight * (naive.b[l] - average.b[l]);
    }
  }
  EXPECT_LT(relative_difference(result.model, average.as_model(result.model)), 1e-6);
  EXPECT_EQ(left_out > steps, step.shift_threshold.has_value());
}

TEST(NaiveAnchored, AgreesOnBlocksWithCrossEntropySkipsAndEveryActivation) {
  AnchoredOptions step;
  step.shift_damping = 0.5;
  step.averaging = 0.4;
  expect_agreement_on_blocks(step);
  expect_agreement_on_blocks(step, true);
}

TEST(NaiveAnchored, AgreesOnShiftingFromTheHeadAsItWas) {
  AnchoredOptions step;
  step.shift_damping = 0.5;
  step.one_collective = true;
  expect_agreement_on_blocks(step);
}

TEST(NaiveAnchored, AgreesOnShiftingOnlySomeOfTheSamples) {
  AnchoredOptions step;
  step.shift_damping = 0.5;
  step.shift_threshold = 0.9;
  expect_agreement_on_blocks(step);
  step.one_collective = true;
  expect_agreement_on_blocks(step, true);
}

TEST(NaiveAnchored, AgreesOnKeepingTheGramMatrixOfAHeadThatIsHeld) {
  AnchoredOptions step;
  step.one_collective = true;
  step.head_prox = 10;
  step.gram_every = 6;
  expect_agreement_on_blocks(step);
}

TEST(NaiveAnchored, AgreesOnTheFirstVersionOfTheStep) {
  AnchoredOptions step;
  step.step_version = 1;
  expect_agreement_on_blocks(step);
}

}  // namespace
}  // namespace bcdnet::solver
