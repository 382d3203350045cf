// Robust scaling and ramps, against their definitions.
#include <gmock/gmock.h>

#include <random>

#include "data/encoding/column_code.hpp"
#include "model/inference/inference.hpp"
#include "solver/anchored/ramps.hpp"
#include "solver/dense.hpp"

namespace bcdnet::solver {
namespace {

data::ColumnCode code_of(std::vector<double> values, int ramps) {
  std::ranges::sort(values);
  return data::fit_column_code({values, values.front(), values.back()}, ramps);
}

std::vector<double> log_normal(int count, double sigma) {
  std::mt19937 random(1);
  std::vector<double> values(count);
  for (double& x : values) x = std::lognormal_distribution(0.0, sigma)(random);
  return values;
}

/// Eigen's columns are the solver's rows.
View<double> rows_view(Dense& m) { return {m.data(), m.cols(), m.rows(), m.rows()}; }

std::vector<double>& features_of(data::Shard& shard) {
  return std::get<std::vector<double>>(shard.features);
}

std::vector<double> outputs_of(const model::Model& model, const data::Shard& shard) {
  std::vector<double> all;
  model::predict(model, shard, [&](Index /*first*/, std::span<const double> outputs) {
    all.insert(all.end(), outputs.begin(), outputs.end());
  });
  return all;
}

TEST(ColumnCode, BinsHoldEquallyManyValues) {
  const std::vector<double> values = log_normal(1000, 2);
  const data::ColumnCode code = code_of(values, 10);
  ASSERT_EQ(code.ramps(), 10);
  for (int i = 1; i < 10; ++i) {
    const double end = code.centre + code.unit * code.knots[i];
    EXPECT_NEAR(std::ranges::count_if(values, [&](double x) { return x < end; }), 100 * i, 1);
  }
}

TEST(ColumnCode, OneWildValueChangesNothing) {
  std::vector<double> mostly_zero(2000);
  std::ranges::copy(log_normal(9, 1), mostly_zero.begin());
  mostly_zero.insert(mostly_zero.end(), {0.5, 0.6});
  for (std::vector<double> values : {log_normal(20, 1), log_normal(500, 1), mostly_zero}) {
    const data::ColumnCode tame = code_of(values, 8);
    *std::ranges::max_element(values) = 1e200;
    const data::ColumnCode wild = code_of(values, 8);
    EXPECT_GT(wild.high, wild.low);
    EXPECT_EQ(wild.unit, tame.unit);
    EXPECT_EQ(wild.high, tame.high);
    EXPECT_EQ(wild.knots, tame.knots);
  }
}

TEST(ColumnCode, RoundingIsConstantButARareValueThatTheSampleMissedIsNot) {
  const data::ColumnCode rounding = code_of({0.3, 0.1 + 0.2, 0.3, 0.1 + 0.2}, 8);
  EXPECT_EQ(rounding.low, rounding.high);
  const std::vector<double> zeros(100);
  const data::ColumnCode rare = data::fit_column_code({zeros, 0, 1}, 8);
  EXPECT_DOUBLE_EQ(rare.centre + rare.unit * rare.high, 1);
}

TEST(Ramps, LookUpsEqualProductsWithTheRampsWrittenOut) {
  const std::vector<data::ColumnCode> codes{code_of(log_normal(200, 1), 7), code_of({0, 1}, 7),
                                            code_of(log_normal(200, 0.1), 3)};
  Dense z = 4 * Dense::Random(3, 50);
  z(0, 0) = codes[0].knots[2];
  Dense written(10, z.cols());
  int ramp = 0;
  for (int j = 0; j < 3; ++j) {
    const data::ColumnCode& code = codes[j];
    for (int i = 0; i < code.ramps(); ++i) {
      const Dense rise = (z.row(j).array() - code.knots[i]) / (code.knots[i + 1] - code.knots[i]);
      written.row(ramp++) = code.ramp_gain * (rise.array().max(0).min(1) - code.ramp_means[i]);
    }
  }
  Dense weights = Dense::Random(10, 6);
  Dense shifts = Dense::Random(6, z.cols());
  Dense expanded = Dense::Zero(10, z.cols());
  Dense product = Dense::Zero(6, z.cols());
  Dense cross = Dense::Zero(10, 6);

  Ramps<double> ramps(codes, 6);
  ramps.expand(rows_view(z), rows_view(expanded));
  ramps.load(rows_view(weights), 0.25);
  ramps.add_product(rows_view(z), rows_view(product));
  ramps.add_cross_term(rows_view(z), rows_view(shifts));
  ramps.take_cross_term(rows_view(cross));
  EXPECT_LT((expanded - written).norm(), 1e-12);
  EXPECT_LT((product - 0.25 * weights.transpose().lazyProduct(written)).norm(), 1e-12);
  EXPECT_LT((cross - written.lazyProduct(shifts.transpose())).norm(), 1e-12);
}

/// With a column that spans ten decades, and one far from zero.
data::Shard awkward_sectors() {
  data::Shard whole = sectors(400);
  for (Index row = 0; row < whole.rows; ++row) {
    double* x = &features_of(whole)[4 * row];
    x[0] = std::exp(4 * x[0]);
    x[1] += 1e8;
  }
  return whole;
}

TEST(Encoding, TheSavedLayersComputeWhatWasTrained) {
  const data::Shard whole = awkward_sectors();
  for (const Precision precision : {Precision::f64, Precision::f32}) {
    Options options = small_options(Method::anchored, {8, 8}, 10);
    options.execution.precision = precision;
    options.network.activations = {Activation::hard_sigmoid, Activation::relu};
    options.network.skips = {{1, 2}};
    options.anchored.ramps = 24;
    const Result result = train_together(whole, options);
    const Score saved = model::score(comm::Communicator::self(), result.model, whole);
    EXPECT_GT(*saved.accuracy, 0.9);
    EXPECT_NEAR(saved.loss, result.summary.history.back().train.loss,
                precision == Precision::f64 ? 1e-12 : 1e-5);
  }
}

TEST(Encoding, AWildInputGivesExactlyTheOutputOfAFarOne) {
  data::Shard whole = sectors(200);
  Options options = small_options(Method::anchored, {8}, 3);
  options.execution.precision = Precision::f32;
  options.anchored.ramps = 16;
  const model::Model model = train_alone(whole, options).model;
  for (const double sign : {-1, 1}) {
    features_of(whole)[1] = sign * 100;
    const std::vector<double> far = outputs_of(model, whole);
    features_of(whole)[1] = sign * 1e300;
    EXPECT_EQ(outputs_of(model, whole), far);
  }
}

TEST(Encoding, AWildTargetIsTamedWithAWarning) {
  const data::Shard clean = surfaces(300);
  data::Shard spoilt = clean;
  spoilt.targets[2 * 250 + 1] = -9e9;
  std::vector<std::string> warnings;
  Observer observer;
  observer.on_warning = [&](const std::string& text) { warnings.push_back(text); };
  const Result result =
      train_together(spoilt, small_options(Method::anchored, {24, 24}, 30), observer);
  EXPECT_THAT(warnings, testing::ElementsAre(testing::HasSubstr("'small' of sample 251")));
  EXPECT_GT(*model::score(comm::Communicator::self(), result.model, clean).r2, 0.85);
}

}  // namespace
}  // namespace bcdnet::solver
