#include "solver/joint/output_basis.hpp"

#include <Eigen/Cholesky>
#include <cmath>

#include "linalg/eigen.hpp"
#include "solver/joint/size.hpp"

namespace bcdnet::solver::joint {
namespace {

/// Gram-Schmidt, twice over: the rows' lengths span too many decades for a Cholesky factor.
void orthonormalise_rows(View<double> view) {
  auto rows = linalg::mapped(view);
  for (Index i = 0; i < view.rows; ++i) {
    for (int pass = 0; pass < 2; ++pass) {
      for (Index j = 0; j < i; ++j) rows.row(i) -= rows.row(i).dot(rows.row(j)) * rows.row(j);
    }
    rows.row(i).normalize();
  }
}

/// The missing targets become those of the point in the basis's span that best fits the others.
void fill_from_span(View<const double> basis, std::span<double> y) {
  constexpr double kRidge = 1e-6;  // for directions that the known targets lack
  if (std::ranges::none_of(y, [](double value) { return std::isnan(value); })) return;
  Eigen::MatrixXd known = linalg::mapped(basis);
  Eigen::VectorXd cross = Eigen::VectorXd::Zero(basis.rows);
  for (Index k = 0; k < basis.cols; ++k) {
    if (std::isnan(y[k])) {
      known.col(k).setZero();
    } else {
      cross += y[k] * known.col(k);
    }
  }
  Eigen::MatrixXd gram = known.lazyProduct(known.transpose());
  gram.diagonal().array() += kRidge;
  const Eigen::VectorXd coordinates = gram.llt().solve(cross);
  for (Index k = 0; k < basis.cols; ++k) {
    if (std::isnan(y[k])) y[k] = linalg::mapped(basis).col(k).dot(coordinates);
  }
}

/// B ← the orthonormalised rows of B YᵀY. A trace of B is kept, for directions that Y lacks.
void improve_directions(const Problem& problem, View<double> basis, bool is_random) {
  Matrix<double> y(problem.tiling.tile_rows, basis.cols);
  Matrix<double> coordinates(y.rows(), basis.rows);
  std::vector<double> sums(basis.rows * basis.cols);
  const View<double> image{sums.data(), basis.rows, basis.cols, basis.cols};
  for_each_tile(problem.set.rows, y.rows(), [&](std::span<const Index> rows) {
    const View<double> some = y.view().top(std::ssize(rows));
    for (Index s = 0; s < some.rows; ++s) {
      problem.read_target(rows[s], some.row(s));
      if (!is_random) fill_from_span(basis, some.row(s));
      std::ranges::replace_if(
          some.row(s), [](double value) { return std::isnan(value); }, 0.0);
    }
    linalg::multiply(some, linalg::transposed(basis), coordinates.view().top(some.rows));
    linalg::multiply(linalg::transposed(coordinates.view().top(some.rows)), some, image,
                     linalg::Write::add);
  });
  problem.comm.allreduce(std::span(sums));
  if (problem.comm.is_root()) {
    auto rows = linalg::mapped(image);
    rows += (1e-10 * rows.norm() + 1e-100) * linalg::mapped(basis);
    orthonormalise_rows(image);
  }
  problem.comm.broadcast(std::as_writable_bytes(std::span(sums)));
  linalg::copy(image, basis);
}

}  // namespace

OutputBasis::OutputBasis(const Problem& problem)
    : problem_(&problem),
      rows_(output_count(problem.recipe.joint, problem.architecture),
            problem.architecture.widths.back()),
      gain_(
          problem.recipe.joint.only_target != JointRecipe::kEveryTarget
              ? 1
              : std::sqrt(static_cast<double>(rows_.rows()) / static_cast<double>(rows_.cols()))) {}

void OutputBasis::find() {
  constexpr int kIterations = 8;
  const Index only = problem_->recipe.joint.only_target;
  if (only != JointRecipe::kEveryTarget || rows_.rows() == rows_.cols()) {
    for (Index k = 0; k < rows_.rows(); ++k) rows_[k][std::max(only, k)] = 1;
    return;
  }
  const Key key(problem_->recipe.seed, Purpose::subspace);
  for (Index k = 0; k < rows_.rows(); ++k) {
    for (Index j = 0; j < rows_.cols(); ++j) rows_[k][j] = key[k][j].normal();
  }
  for (int i = 0; i < kIterations; ++i) improve_directions(*problem_, rows_.view(), i == 0);
}

void OutputBasis::complete(std::span<double> targets) const {
  const bool is_one_target = problem_->recipe.joint.only_target != JointRecipe::kEveryTarget;
  if (!is_one_target && rows_.rows() < rows_.cols()) fill_from_span(rows_.view(), targets);
}

void OutputBasis::project(View<const double> targets, View<double> outputs) const {
  linalg::multiply(rows_.view(), linalg::transposed(targets), outputs);
  linalg::mapped(outputs) *= gain_;
}

void OutputBasis::expand(View<const double> outputs, View<double> targets) const {
  linalg::multiply(linalg::transposed(outputs), rows_.view(), targets);
  linalg::mapped(targets) /= gain_;
}

}  // namespace bcdnet::solver::joint
