#include "linalg/eigen.hpp"
#include "solver/anchored/low_rank_inverse.hpp"
#include "solver/dense.hpp"

namespace bcdnet::solver {
namespace {

constexpr Index kLowRankSize = 24;

/// Its eigenvalues fall from about 100 by `decay`, and are zero from the `rank`th on.
Dense gram_of_rank(Index rank, double decay) {
  Dense factors(kLowRankSize, rank);
  const Key key(1, Purpose::synthetic);
  for (Index j = 0; j < rank; ++j) {
    for (Index i = 0; i < kLowRankSize; ++i)
      factors(i, j) = 2 * key[i][j].normal() * std::pow(decay, static_cast<double>(j) / 2);
  }
  return factors.lazyProduct(factors.transpose());
}

/// The largest error of any entry, from either side, relative to 1 / damping.
template <class T>
double error_of_inverse(const Dense& gram, Index rank) {
  constexpr double kDamping = 2;
  const Dense identity = Dense::Identity(kLowRankSize, kLowRankSize);
  const Dense exact = (gram + kDamping * identity).llt().solve(identity);
  Matrix<T> stored(kLowRankSize, kLowRankSize);
  Matrix<T> out(kLowRankSize, kLowRankSize);
  linalg::mapped(stored.view()) = gram.cast<T>();
  Ledger ledger;
  LowRankInverse<T> inverse(kLowRankSize, rank);
  inverse.invert(stored.view(), kDamping, ledger);
  EXPECT_EQ(ledger.ridge_increases, 0);

  linalg::mapped(stored.view()).setIdentity();
  const auto error = [&] {
    return (linalg::mapped(out.view()).template cast<double>() - exact).cwiseAbs().maxCoeff();
  };
  inverse.apply_on_right(stored.view(), out.view());
  const double on_right = error();
  linalg::fill(out.view(), 0);
  for (const comm::Range rows : {comm::Range{0, 5}, comm::Range{5, kLowRankSize}})
    inverse.apply_on_left(stored.view(), rows, out.view().row_range(rows.begin, rows.end));
  return kDamping * std::max(on_right, error());
}

TEST(LowRankInverse, IsTheInverseIfTheRankSuffices) {
  for (const Index rank : {0, 1, 5, 8}) {
    EXPECT_LT(error_of_inverse<double>(gram_of_rank(rank, 0.9), 8), 2e-3) << rank;
    EXPECT_LT(error_of_inverse<float>(gram_of_rank(rank, 0.9), 8), 2e-3) << rank;
  }
}

TEST(LowRankInverse, IsCloseOnlyIfWhatItLeavesOutIsWeakerThanTheDamping) {
  const Dense gram = gram_of_rank(kLowRankSize, 0.4);
  EXPECT_LT(error_of_inverse<double>(gram, 10), 0.01);
  EXPECT_GT(error_of_inverse<double>(gram, 1), 0.1);
}

}  // namespace
}  // namespace bcdnet::solver
