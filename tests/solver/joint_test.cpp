// `joint` against an explicit Jacobian from automatic differentiation, and across ranks.
#include <gmock/gmock.h>

#include <Eigen/LU>
#include <random>

#include "bcdnet/errors.hpp"
#include "model/inference/inference.hpp"
#include "solver/dense.hpp"
#include "solver/dual.hpp"
#include "solver/joint/normal_equations.hpp"
#include "solver/single_network.hpp"
#include "solver/transforms/transformed_shard.hpp"

namespace bcdnet::solver::joint {
namespace {

using First = autodiff::Dual<double>;
using Second = autodiff::Dual<First>;

template <class T>
std::vector<T> plain_network(const Shape& shape, const std::vector<T>& weights, std::vector<T> a) {
  auto next = weights.begin();
  for (int l = 0; l <= shape.head(); ++l) {
    std::vector<T> z(shape.layout.outputs(l));
    for (T& unit : z) {
      for (const T& input : a) unit = unit + *next++ * input;
      unit = unit + *next++;
      if (l == shape.head()) continue;
      const Activation h = shape.activations[l];
      unit = h == Activation::tanh   ? 2.0 / (1.0 + exp(-2.0 * unit)) - 1.0
             : h == Activation::silu ? unit / (1.0 + exp(0.0 - unit))
                                     : unit * (1.0 + erf(unit / std::numbers::sqrt2)) / 2.0;
    }
    a = z;
  }
  return a;
}

std::vector<double> normal_values(Index count, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal(0, 0.6);
  std::vector<double> values(count);
  for (double& value : values) value = normal(random);
  return values;
}

/// Smooth targets of three inputs, with their derivatives if asked, of which some are missing.
data::Shard waves(Index rows, Index outputs, bool with_derivatives) {
  data::Shard shard = surfaces(rows, 3);
  shard.schema.targets.assign(outputs, "y");
  shard.targets.clear();
  shard.weighted = true;
  shard.weights.clear();
  shard.has_derivatives = with_derivatives;
  for (Index row = 0; row < rows; ++row) {
    shard.weights.push_back(0.5 + static_cast<double>(row % 4));
    for (Index k = 0; k < outputs; ++k) {
      const std::array rates{0.3 + 0.05 * static_cast<double>(k), -0.4, 0.1};
      double phase = static_cast<double>(k);
      for (Index j = 0; j < 3; ++j) phase += rates[j] * shard.feature(row, j);
      shard.targets.push_back(std::sin(phase));
      for (Index j = 0; j < 3 && with_derivatives; ++j)
        shard.derivatives.push_back((row + 2 * k + j) % 7 == 0 ? NAN : rates[j] * std::cos(phase));
    }
  }
  return shard;
}

Options joint_options(std::vector<int> hidden, int steps) {
  Options options = small_options(Method::joint, std::move(hidden), steps);
  options.anchored = {};
  return options;
}

/// The parts of a step, on one rank, in several tiles of which only one is kept.
struct Bench {
  Bench(const data::Shard& shard, const Options& options)
      : problem(posed(shard, options)),
        shape(problem.architecture.widths, problem.architecture.activations),
        basis(problem) {
    basis.find();
  }

  Problem posed(const data::Shard& shard, const Options& options) {
    Job job;
    job.options = options;
    job.train = &shard;
    const comm::Communicator alone = comm::Communicator::self();
    Problem whole = set_up(alone, job, choose_platform(alone, options, shard.rows), ledger).problem;
    whole.tiling = {11, 2};
    return whole;
  }

  Ledger ledger;
  Problem problem;
  Shape shape;
  OutputBasis basis;
};

/// A row for each known value and derivative, times the root of its weight; the last column is r.
Dense explicit_jacobian(const Bench& bench, const std::vector<double>& weights,
                        const std::vector<double>& channel_weights) {
  const auto& [ledger, problem, shape, basis] = bench;
  const data::Shard& shard = *problem.set.shard;
  const Scaling& scaling = problem.scaling;
  const Index outputs = shape.outputs();
  const Index kinds = shard.has_derivatives ? 1 + shape.inputs() : 1;
  Dense rows = Dense::Zero(shard.rows * kinds * outputs, shape.weights() + 1);
  for (Index r = 0; r < shard.rows * kinds; ++r) {
    const Index row = r / kinds;
    const Index by = r % kinds - 1;  // -1 for the value
    std::vector<Second> x;
    for (Index j = 0; j < shape.inputs(); ++j)
      x.emplace_back((shard.feature(row, j) - scaling.mean[j]) / scaling.scale[j], j == by ? 1 : 0);
    for (Index p = 0; p < shape.weights(); ++p) {
      std::vector<Second> seeded(weights.begin(), weights.end());
      seeded[p].value.slope = 1;
      const std::vector<Second> y = plain_network(shape, seeded, x);
      for (Index k = 0; k < outputs; ++k) {
        const double wanted = by < 0 ? shard.targets[row * outputs + k] - scaling.targets.origin[k]
                                     : shard.derivative(row, k, by) * scaling.scale[by];
        if (std::isnan(wanted)) continue;
        const Index channel = by < 0 ? k : outputs + k * shape.inputs() + by;
        const double root = std::sqrt(problem.set.weight(row) * channel_weights[channel]);
        const First got = by < 0 ? y[k].value : y[k].slope;
        rows(r * outputs + k, p) = root * got.slope;
        rows(r * outputs + k, shape.weights()) =
            root * (wanted / scaling.targets.unit[k] - got.value);
      }
    }
  }
  return rows;
}

template <class T>
void expect_explicit_equations(const data::Shard& shard, const Options& options, double tolerance) {
  Bench bench(shard, options);
  const Index size = bench.shape.weights();
  Residuals residuals(bench.problem, bench.shape, bench.basis);
  residuals.start();
  const std::vector<double> weights = normal_values(size, 1);
  std::vector<double> channel_weights = normal_values(residuals.channels(), 2);
  for (double& weight : channel_weights) weight = std::exp(weight);
  residuals.anchor(weights, channel_weights);
  const GramLayout layout(bench.shape);
  const auto equations = make_equations<T>(bench.problem, bench.ledger, bench.shape, layout);
  const std::vector<double> cross = equations->sum(residuals);

  const Dense rows = explicit_jacobian(bench, weights, channel_weights);
  const Dense sums = rows.transpose() * rows;
  const auto gap = [](const std::vector<double>& ours, const Eigen::VectorXd& exact) {
    return (Eigen::VectorXd::Map(ours.data(), exact.size()) - exact).norm() / exact.norm();
  };
  EXPECT_LT(gap(cross, sums.col(size).head(size)), tolerance);
  EXPECT_LT(gap(residuals.misfit(weights, true).cross, sums.col(size).head(size)), 1e-10);
  const Dense inverse =
      (sums.topLeftCorner(size, size) + 3 * Dense::Identity(size, size)).inverse();
  ASSERT_TRUE(equations->factor(std::vector<double>(size, 3)));
  for (Index p = 0; p < size; ++p) {
    std::vector<double> column(size);
    column[p] = 1;
    equations->solve(column);
    EXPECT_LT(gap(column, inverse.col(p)), tolerance) << "column " << p;
  }
  EXPECT_LT(gap(equations->inverse_diagonal(), inverse.diagonal()), tolerance);
}

TEST(Joint, EquationsAreThoseOfAnExplicitJacobian) {
  if (!comm::Communicator::world().is_root()) return;
  for (const Activation activation : {Activation::tanh, Activation::gelu, Activation::silu}) {
    for (const Index outputs : {1, 4}) {
      for (const bool derivatives : {false, true}) {
        SCOPED_TRACE(testing::Message()
                     << static_cast<int>(activation) << ' ' << outputs << ' ' << derivatives);
        Options options = joint_options({5, 2, 4}, 1);
        options.network.activations = {activation};
        expect_explicit_equations<double>(waves(30, outputs, derivatives), options, 1e-9);
        expect_explicit_equations<float>(waves(30, outputs, derivatives), options, 1e-3);
      }
    }
  }
}

TEST(Joint, DerivativesPassThroughLogarithmsByTheChainRule) {
  const model::Transforms transforms{{{0, 0}, {2, 0.25}}, {{1, 0.001}}};
  for (const Activation activation : {Activation::tanh, Activation::gelu, Activation::silu}) {
    const Shape shape({3, 4, 3, 2}, {activation, activation});
    const std::vector<double> weights = normal_values(shape.weights(), 3);
    data::Shard shard = waves(20, 2, true);
    auto& features = std::get<std::vector<double>>(shard.features);
    for (double& x : features) x = std::exp(x / 2);
    for (Index v = 0; v < std::ssize(features); ++v) {  // the network, in the user's units
      const Index row = v / 3;
      std::vector<First> x;
      for (Index j = 0; j < 3; ++j) x.emplace_back(shard.feature(row, j), j == v % 3 ? 1 : 0);
      x = {(log(x[0]) - 1.0) / 2.0, (x[1] - 1.0) / 3.0, (log(x[2] + 0.25) - 1.0) / 4.0};
      std::vector<First> y = plain_network<First>(shape, {weights.begin(), weights.end()}, x);
      y = {7.0 + 5.0 * y[0], exp(1.0 + 0.5 * y[1]) - 0.001};
      for (Index k = 0; k < 2; ++k) {
        shard.targets[row * 2 + k] = y[k].value;
        shard.derivatives[(row * 2 + k) * 3 + v % 3] = y[k].slope;
      }
    }
    Options options = joint_options({4, 3}, 1);
    options.network.activations = {activation};
    const TransformedShard logged(comm::Communicator::self(), shard, transforms);
    Bench bench(logged.get(), options);
    bench.problem.scaling.mean = {1, 1, 1};
    bench.problem.scaling.scale = {2, 3, 4};
    bench.problem.scaling.targets = {{7, 1}, {5, 0.5}};
    Residuals residuals(bench.problem, bench.shape, bench.basis);
    residuals.start();
    const std::vector<double> channel_weights(residuals.channels(), 1);
    residuals.anchor(weights, channel_weights);
    EXPECT_THAT(residuals.counts(), testing::Each(testing::DoubleNear(20, 1e-9)));
    EXPECT_THAT(residuals.misfit(weights, false).squares, testing::Each(testing::Lt(1e-24)));
  }
}

TEST(Joint, TenStepsAgreeOnAnyRankCount) {
  for (const auto& [rows, outputs, derivatives] :
       {std::tuple{90, 1, false}, {90, 3, true}, {700, 30, false}, {5, 2, false}}) {
    SCOPED_TRACE(testing::Message() << rows << ' ' << outputs);
    const data::Shard whole = waves(rows, outputs, derivatives);
    Options options = joint_options({6, 3}, 10);
    options.stopping.validation = 0.2;
    options.stopping.patience = 0;
    const Result alone = train_alone(whole, options);
    options.execution.threads = 2;
    const Result together = train_together(whole, options);
    EXPECT_LT(relative_difference(alone.model, together.model), 1e-7);
    const std::vector<EpochRecord>& history = together.summary.history;
    ASSERT_EQ(history.size(), 10);
    EXPECT_NEAR(history.back().objective / alone.summary.history.back().objective, 1, 1e-7);
    EXPECT_LT(history.back().train.loss, history.front().train.loss);
  }
}

TEST(Joint, FitsMoreTargetsThanItHasUnits) {
  const data::Shard whole = waves(200, 60, false);
  const Result result = train_together(whole, joint_options({10, 12}, 40));
  EXPECT_GT(*model::score(comm::Communicator::self(), result.model, whole).r2, 0.99);
}

TEST(Joint, PriorsSilenceInputsThatDoNotMatter) {
  data::Shard whole = waves(120, 1, false);
  for (Index row = 0; row < whole.rows; ++row)
    whole.targets[row] =
        std::sin(whole.feature(row, 0)) + 0.02 * std::cos(1000.0 * static_cast<double>(row * row));
  Options options = joint_options({6, 6}, 40);
  options.stopping.validation = 0;
  const model::Model model = train_together(whole, options).model;
  const auto first = Dense::Map(model.layers.front().weight.data(), 3, 6);
  EXPECT_LT(first.bottomRows(2).norm(), 0.05 * first.row(0).norm());
}

TEST(Joint, RefusesALargeNetworkWithASizeThatWouldDo) {
  EXPECT_THAT(
      [] {
        train_together(waves(20, 1, false), joint_options({256, 256}, 1));
      },
      testing::ThrowsMessage<InputError>(testing::HasSubstr("--hidden 41,41 would do")));
  EXPECT_EQ(train_together(waves(20, 1, false), joint_options({41, 41}, 1)).summary.epochs, 1);
}

}  // namespace
}  // namespace bcdnet::solver::joint
