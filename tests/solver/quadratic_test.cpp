// The shared core against definitions and optimality conditions.
#include "solver/statistics/quadratic.hpp"

#include <random>

#include "solver/problems.hpp"
#include "solver/statistics/exchange.hpp"

namespace bcdnet::solver {
namespace {

Matrix<double> gaussian(Index rows, Index cols, unsigned seed) {
  std::mt19937 random(seed);
  std::normal_distribution<double> normal;
  Matrix<double> matrix(rows, cols);
  for (Index i = 0; i < rows; ++i) {
    for (double& x : matrix.view().row(i)) x = normal(random);
  }
  return matrix;
}

/// Wider than one panel of the coordinate descent.
struct RandomQuadratic {
  static constexpr Index kWidth = 60;

  RandomQuadratic() {
    const Matrix<double> samples = gaussian(150, kWidth, 1);
    linalg::multiply(linalg::transposed(samples.view()), samples.view(), h.view());
    for (Index i = 0; i < x.rows(); ++i) {
      for (double& slope : gradient.view().row(i)) slope *= 40;
    }
  }

  /// The derivative of the smooth part at x.
  double slope(Index i, Index j) const {
    double sum = gradient[i][j];
    for (Index k = 0; k < kWidth; ++k) sum += (x[i][k] - start[i][k]) * h[k][j];
    return sum;
  }

  void minimise(const model::Regulariser& r) {
    Ledger ledger;
    Matrix<double> used_up(x.rows(), kWidth);
    linalg::copy(gradient.view(), used_up.view());
    WeightSolver<double>(ledger).minimise(Hessian<double>{h.view()}, used_up.view(), r, 2000,
                                          x.view());
  }

  Matrix<double> h{kWidth, kWidth};
  Matrix<double> gradient = gaussian(3, kWidth, 2);
  Matrix<double> start = gaussian(3, kWidth, 3);
  Matrix<double> x = gaussian(3, kWidth, 3);
};

TEST(WeightSolver, MeetsTheOptimalityConditionsOfRidgeLassoAndElasticNet) {
  for (const model::Regulariser r :
       {model::Regulariser{.l2 = 9}, {.l1 = 50}, {.l1 = 40, .l2 = 20}}) {
    RandomQuadratic q;
    q.minimise(r);
    int zeros = 0;
    for (Index i = 0; i < q.x.rows(); ++i) {
      for (Index j = 0; j < q.x.cols(); ++j) {
        const double w = q.x[i][j];
        zeros += w == 0;
        EXPECT_NEAR(q.slope(i, j) + 2 * r.l2 * w, w == 0 ? 0 : -std::copysign(r.l1, w),
                    w == 0 ? r.l1 : 1e-8);
      }
    }
    EXPECT_EQ(zeros > 0, r.is_sparse());
  }
}

TEST(WeightSolver, LeavesNoSingleWeightThatCouldDoBetterUnderLq) {
  for (const double power : {0.0, 0.5}) {
    const model::Regulariser r{.lq = 30, .q = power};
    RandomQuadratic q;
    q.minimise(r);
    for (Index j = 0; j < q.x.cols(); ++j) {
      const double w = q.x[0][j];
      const double slope = q.slope(0, j);
      double best_change = 0;
      for (int i = -500; i <= 500; ++i) {
        const double d = i / 100.0 - w;
        best_change = std::min(best_change,
                               slope * d + q.h[j][j] * d * d / 2 + r.value(i / 100.0) - r.value(w));
      }
      EXPECT_GT(best_change, -1e-8);
    }
  }
}

TEST(CoordinateDescent, MeetsTheOptimalityConditionsOfABox) {
  RandomQuadratic q;
  descend_coordinates(q.h.view(), q.gradient.view(),
                      model::clamped_affine<double>(Activation::hard_tanh), 2000, q.x.view());
  for (Index j = 0; j < q.x.cols(); ++j) {
    EXPECT_NEAR(std::clamp(q.x[0][j] - q.slope(0, j), -1.0, 1.0), q.x[0][j], 1e-8);
  }
}

TEST(FactorHessian, RaisesTheRidgeOnlySoFarAndSaysSo) {
  Matrix<float> gram(2, 2);
  Matrix<float> factor;
  Ledger ledger;
  gram[0][0] = gram[1][1] = 1;
  gram[0][1] = 1.00001F;
  factor_hessian(Hessian<float>{gram.view()}, factor, ledger);
  EXPECT_EQ(ledger.ridge_increases, 1);
  EXPECT_NEAR(factor[0][0], 1, 1e-4);
  gram[0][1] = 2;
  factor_hessian(Hessian<float>{gram.view()}, factor, ledger);
  EXPECT_TRUE(std::isnan(factor[0][0]));
}

TEST(Moments, MatchTheirDefinitionInFloatDespiteALargeMean) {
  constexpr Index kRows = 50;
  const comm::Communicator world = comm::Communicator::world();
  Matrix<float> columns(kRows, 4);  // three inputs and a target
  linalg::copy(gaussian(kRows, 4, 4).view(), columns.view());
  std::vector<float> weights(kRows);
  for (Index i = 0; i < kRows; ++i) {
    columns[i][1] += 3000;
    weights[i] = static_cast<float>(i % 3);
  }
  const auto expectation = [&](auto f) {
    double sum = 0;
    for (Index i = 0; i < kRows; ++i) sum += weights[i] * f(columns[i]);
    return sum / 49;
  };
  const auto mean = [&](int j) {
    return expectation([&](const float* row) { return double{row[j]}; });
  };
  const auto cov = [&](int j, int k) {
    return expectation(
        [&, p = mean(j), q = mean(k)](const float* row) { return (row[j] - p) * (row[k] - q); });
  };

  Ledger ledger;
  Moments<float> moments(3, 1, 7, linalg::Rounding::none);
  Exchange<float> exchange(world, ledger, 0, moments.message_size());
  for (int pass = 0; pass < 2; ++pass) {  // the first finds the centre
    moments.begin();
    for (Index first = Index{5} * world.rank(); first < kRows; first += Index{5} * world.size()) {
      const View<float> tile = columns.view().row_range(first, first + 5);
      moments.add(tile.left(3), std::span(weights).subspan(first), tile.col_range(3, 4));
    }
    exchange.sum({.moments = {&moments}});
  }
  EXPECT_NEAR(moments.cross()[0][3], mean(3), 1e-5);
  for (int j = 0; j < 3; ++j) {
    EXPECT_NEAR(moments.mean()[j], mean(j), 1e-3);
    EXPECT_NEAR(moments.cross()[0][j], cov(3, j), 1e-5);
    for (int k = j; k < 3; ++k) EXPECT_NEAR(moments.covariance()[j][k], cov(j, k), 1e-5);
  }
}

}  // namespace
}  // namespace bcdnet::solver
