#include "solver/simulation/blend.hpp"

#include <cmath>

#include "linalg/loops.hpp"
#include "linalg/products.hpp"

namespace bcdnet::solver::simulation {
namespace {

/// Caruana's selection: each pick, which may repeat an earlier one, lowers the mean's error most.
/// So few picks overfit far less than free weights would.
std::vector<double> pick_greedily(View<const double> products) {
  constexpr int kPicks = 8;
  std::vector<double> shares(products.rows);
  std::vector<double> with_picked(products.rows);
  for (int pick = 0; pick < kPicks; ++pick) {
    Index best = 0;
    const auto growth = [&](Index c) { return 2 * with_picked[c] + products[c][c]; };
    for (Index c = 1; c < products.rows; ++c) best = growth(c) < growth(best) ? c : best;
    shares[best] += 1.0 / kPicks;
    for (Index c = 0; c < products.rows; ++c) with_picked[c] += products[best][c];
  }
  return shares;
}

}  // namespace

Blender::Blender(const comm::Communicator& comm,
                 const std::vector<std::span<const FoldErrors>>& errors, Index targets, bool pooled)
    : candidates_(std::ssize(errors)),
      folds_(std::ssize(errors.front())),
      targets_(targets),
      parts_(pooled ? 1 : targets),
      sums_(folds_ * parts_ * candidates_ * candidates_) {
  constexpr Index kValuesAtOnce = 4096;
  Matrix<double> values(kValuesAtOnce, candidates_);
  View<double> sum{sums_.data(), candidates_, candidates_, candidates_};
  for (Index f = 0; f < folds_; ++f) {
    const Index count = std::ssize(errors.front()[f]) / parts_;
    for (Index part = 0; part < parts_; ++part, sum.data = sum[candidates_]) {
      for (Index first = 0; first < count; first += kValuesAtOnce) {
        const View<double> some = values.view().top(std::min(kValuesAtOnce, count - first));
        for (Index c = 0; c < candidates_; ++c) {
          for (Index i = 0; i < some.rows; ++i)
            some[i][c] = errors[c][f][(first + i) * parts_ + part];
        }
        linalg::add_gram<double>(some, sum);
      }
      linalg::mirror_upper(sum);
    }
  }
  comm.allreduce(std::span(sums_));
}

View<const double> Blender::products(Index fold, Index part) const {
  return {sums_.data() + (fold * parts_ + part) * candidates_ * candidates_, candidates_,
          candidates_, candidates_};
}

Shares Blender::shares(int unseen_fold) const {
  Shares shares;
  for (Index part = 0; part < parts_; ++part) {
    Matrix<double> seen(candidates_, candidates_);
    for (Index f = 0; f < folds_; ++f) {
      if (f != unseen_fold) linalg::add_scaled(1, products(f, part), seen.view());
    }
    shares.push_back(pick_greedily(seen.view()));
  }
  shares.resize(targets_, Shares::value_type(shares.front()));
  return shares;
}

double Blender::squared_error(Index candidate) const {
  double sum = 0;
  for (Index f = 0; f < folds_; ++f) {
    for (Index part = 0; part < parts_; ++part) sum += products(f, part)[candidate][candidate];
  }
  return sum;
}

}  // namespace bcdnet::solver::simulation
