#include "linalg/products.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <random>
#include <stdexcept>

#include "linalg/cholesky.hpp"
#include "linalg/loops.hpp"
#include "linalg/runtime.hpp"

namespace bcdnet::linalg {
namespace {

/// Small integers are exact in bf16 and their sums in float, so every back end must match exactly.
template <class T>
Matrix<T> small_integers(Index rows, Index cols, unsigned seed) {
  std::mt19937 random(seed);
  Matrix<T> matrix(rows, cols);
  for (Index i = 0; i < rows; ++i) {
    for (T& x : matrix.view().row(i)) x = static_cast<T>(random() % 9) - 4;
  }
  return matrix;
}

template <class T>
T naive_entry(Operand<T> a, Operand<T> b, Index i, Index j) {
  T sum = 0;
  for (Index k = 0; k < a.cols(); ++k) {
    sum +=
        (a.transposed ? a.view[k][i] : a.view[i][k]) * (b.transposed ? b.view[j][k] : b.view[k][j]);
  }
  return sum;
}

template <class T, class Expected>
int mismatches(const Matrix<T>& actual, Expected expected, bool upper_only = false) {
  int count = 0;
  for (Index i = 0; i < actual.rows(); ++i) {
    for (Index j = upper_only ? i : 0; j < actual.cols(); ++j)
      count += actual[i][j] != expected(i, j);
  }
  return count;
}

template <class T>
void check_products(Index m, Index n, Index k, Rounding rounding) {
  for (const int flips : {0, 1, 2, 3}) {
    const bool flip_a = (flips & 1) != 0;
    const bool flip_b = (flips & 2) != 0;
    const Matrix<T> left = small_integers<T>(flip_a ? k : m, flip_a ? m : k, 1);
    const Matrix<T> right = small_integers<T>(flip_b ? n : k, flip_b ? k : n, 2);
    const Operand<T> a(left.view(), flip_a);
    const Operand<T> b(right.view(), flip_b);
    Matrix<T> c = small_integers<T>(m, n, 3);
    multiply(a, b, c.view(), Write::overwrite, rounding);
    multiply(a, b, c.view(), Write::add, rounding);
    EXPECT_EQ(mismatches(c, [&](Index i, Index j) { return 2 * naive_entry(a, b, i, j); }), 0);
    if (flip_a) continue;

    const Matrix<T> bias = small_integers<T>(1, n, 4);
    PackedOperand<T> packed;
    packed.pack(b, rounding);
    for (const Finish<T> finish :
         {Finish<T>{bias[0]}, Finish<T>{bias[0], 0}, Finish<T>{bias[0], -9, 20}}) {
      packed.multiply(a.view, c.view(), finish);
      const auto finished = [&](Index i, Index j) {
        return std::clamp(naive_entry(a, b, i, j) + bias[0][j], finish.low, finish.high);
      };
      EXPECT_EQ(mismatches(c, finished), 0);
    }
  }
  const Matrix<T> samples = small_integers<T>(k, n, 5);
  Matrix<T> gram(n, n);
  add_gram(samples.view(), gram.view(), rounding);
  add_gram(samples.view(), gram.view(), rounding);
  const auto twice = [&](Index i, Index j) {
    return 2 * naive_entry<T>(transposed(samples.view()), samples.view(), i, j);
  };
  EXPECT_EQ(mismatches(gram, twice, true), 0);
}

template <class T>
void check_all_shapes(Backend backend, Rounding rounding) {
  for (const int threads : {1, 3}) {
    const Runtime runtime(threads, backend);
    SCOPED_TRACE(threads);
    check_products<T>(1, 1, 1, rounding);
    check_products<T>(5, 3, 17, rounding);
    check_products<T>(140, 70, 33, rounding);
    check_products<T>(37, 150, 65, rounding);
    check_products<T>(130, 200, 300, rounding);  // oneDNN takes it in pieces
  }
}

TEST(Products, MatchNaiveLoopsOnOpenBlas) {
  check_all_shapes<float>(Backend::openblas, Rounding::none);
  check_all_shapes<double>(Backend::openblas, Rounding::none);
}

constexpr bool kWantsOneDnn = BCDNET_WANTS_ONEDNN != 0;

TEST(Products, MatchNaiveLoopsOnOneDnn) {
  if (!kWantsOneDnn) GTEST_SKIP() << "configured without oneDNN";
  ASSERT_TRUE(capabilities().onednn);
  check_all_shapes<float>(Backend::onednn, Rounding::none);
}

TEST(Products, MatchNaiveLoopsWhenLargeEnoughForOneDnnsOwnProduct) {
  if (!kWantsOneDnn) GTEST_SKIP() << "configured without oneDNN";
  ASSERT_TRUE(capabilities().onednn);
  const Runtime runtime(1, Backend::onednn);
  check_products<float>(641, 630, 625, Rounding::none);
}

TEST(Products, RoundOperandsToBf16AndSumInFloat) {
  if (!capabilities().bf16) GTEST_SKIP() << "needs oneDNN and AVX-512";
  check_all_shapes<float>(Backend::onednn, Rounding::bf16);
  const Runtime runtime(1, Backend::onednn);
  Matrix<float> a(1, 1);
  Matrix<float> c(1, 1);
  a[0][0] = 1 + 0x1p-8F + 0x1p-10F;  // just past halfway to the next bf16
  multiply(a.view(), a.view(), c.view(), Write::overwrite, Rounding::bf16);
  EXPECT_EQ(c[0][0], (1 + 0x1p-7F) * (1 + 0x1p-7F));
}

TEST(Cholesky, SolvesAndInverts) {
  const Runtime runtime(2);
  constexpr Index kSize = 40;
  const Matrix<double> samples = small_integers<double>(90, kSize, 6);
  Matrix<double> h(kSize, kSize);
  multiply(transposed(samples.view()), samples.view(), h.view());
  Matrix<double> factor(kSize, kSize);
  Matrix<double> solved(kSize, kSize);
  copy(h.view(), factor.view());
  Matrix<double> from_left(kSize, kSize);
  copy(h.view(), solved.view());
  copy(h.view(), from_left.view());
  ASSERT_TRUE(factor_cholesky(factor.view()));
  solve_cholesky(factor.view(), solved.view());
  solve_cholesky_on_left(factor.view(), from_left.view().left(7));
  invert_cholesky(factor.view());
  for (Index i = 0; i < kSize; ++i) {
    for (Index j = 0; j < kSize; ++j) {
      EXPECT_NEAR(solved[i][j], i == j, 1e-12);
      EXPECT_NEAR(from_left[i][j], j < 7 ? i == j : h[i][j], 1e-12);
      EXPECT_NEAR(naive_entry<double>(factor.view(), h.view(), i, j), i == j, 1e-12);
    }
  }
}

TEST(Cholesky, RefusesIndefiniteAndNanMatrices) {
  for (const float corner : {-1.0F, NAN}) {
    Matrix<float> h(2, 2);
    h[0][0] = 1;
    h[1][1] = corner;
    EXPECT_FALSE(factor_cholesky(h.view()));
  }
}

TEST(Loops, VisitEveryIndexOnceAndPassOnAnException) {
  const Runtime runtime(3);
  std::vector<int> visits(101);
  parallel_for(101, 8, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) ++visits[i];
  });
  EXPECT_EQ(visits, std::vector<int>(101, 1));
  const auto fail_late = [](Index begin, Index /*end*/) {
    if (begin > 0) throw std::range_error("late");
  };
  EXPECT_THROW(parallel_for(100, 1, fail_late), std::range_error);
}

}  // namespace
}  // namespace bcdnet::linalg
