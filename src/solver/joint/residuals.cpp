#include "solver/joint/residuals.hpp"

#include <cmath>
#include <numeric>

#include "linalg/loops.hpp"

namespace bcdnet::solver::joint {

Residuals::Residuals(const Problem& problem, const Shape& shape, const OutputBasis& basis)
    : problem_(&problem),
      shape_(&shape),
      basis_(&basis),
      train_(make_tiles(problem, problem.sample_of(problem.recipe.joint.most_samples),
                        shape.outputs())),
      held_(make_tiles(problem, problem.set.validation_rows, shape.outputs())),
      trial_(shape, problem.tiling.tile_rows),
      roots_(shape.outputs(), problem.tiling.tile_rows),
      targets_(problem.tiling.tile_rows, problem.architecture.widths.back()),
      scratch_(targets_.rows(), targets_.cols()),
      tally_(problem) {
  while (std::ssize(kept_) < std::min(problem.tiling.kept_tiles, std::ssize(train_)))
    kept_.emplace_back(shape, problem.tiling.tile_rows);
}

void Residuals::start() {
  problem_->comm.agree([&] {
    for (auto* tiles : {&train_, &held_}) {
      for (SampleTile& tile : *tiles) fill_tile(*problem_, *basis_, tile);
    }
  });
  for (const SampleTile& tile : train_) samples_ += static_cast<double>(tile.size());
  samples_ = problem_->comm.allreduce(samples_);
}

void Residuals::anchor(std::span<const double> parameters, std::span<const double> output_weights) {
  anchor_ = parameters;
  output_weights_ = output_weights;
}

void Residuals::to_residuals(const SampleTile& tile, View<double> outputs,
                             std::span<double> squares) const {
  linalg::vectorised(0, outputs.rows, [&](Index k) {
    const double* const y = tile.y[k];
    const double* const weights = tile.weights.data();
    const double output_weight = output_weights_[k];
    double* const row = outputs[k];
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (Index s = 0; s < outputs.cols; ++s) {
      const double residual = y[s] - row[s];
      sum += weights[s] * residual * residual;
      row[s] = output_weight * weights[s] * residual;
    }
    squares[k] += sum;
  });
}

std::vector<double> Residuals::linearise(const TileVisitor& visit) {
  std::vector<double> cross(shape_->weights());
  std::vector<double> squares(shape_->outputs());
  for (std::size_t t = 0; t < train_.size(); ++t) {
    const SampleTile& tile = train_[t];
    const View<double> outputs = pass_of(t).forward(anchor_, tile.x.view());
    to_residuals(tile, outputs, squares);
    pass_of(t).add_cross(outputs, cross);
    const View<double> roots = roots_.view().left(tile.size());
    linalg::vectorised(0, roots.rows, [&](Index k) {
      for (Index s = 0; s < roots.cols; ++s)
        roots[k][s] = std::sqrt(output_weights_[k] * tile.weights[s]);
    });
    visit(pass_of(t), roots);
  }
  return cross;
}

Misfit Residuals::misfit(std::span<const double> parameters, bool with_cross) {
  std::vector<double> sums(shape_->outputs() + (with_cross ? shape_->weights() : 0));
  const std::span<double> squares = std::span(sums).first(shape_->outputs());
  const std::span<double> cross = std::span(sums).subspan(squares.size());
  for (std::size_t t = 0; t < train_.size(); ++t) {
    const View<double> outputs = trial_.forward(parameters, train_[t].x.view());
    to_residuals(train_[t], outputs, squares);
    if (!with_cross) continue;
    const bool shares_pass = train_.size() > kept_.size() && t + 1 >= kept_.size();
    if (shares_pass) pass_of(t).forward(anchor_, train_[t].x.view());
    pass_of(t).add_cross(outputs, cross);
  }
  problem_->comm.allreduce(std::span(sums));
  return {{squares.begin(), squares.end()}, {cross.begin(), cross.end()}};
}

Survey Residuals::survey(std::span<const double> parameters) {
  const auto outputs = static_cast<std::size_t>(shape_->outputs());
  std::vector<double> sums(2 * outputs + 1);  // the training squares, the held ones, their weight
  for (const SampleTile& tile : train_) {
    const View<double> values = trial_.forward(parameters, tile.x.view());
    basis_->expand(values, targets_.view().top(tile.size()));
    tally_.add(tile.rows, targets_.view().top(tile.size()), scratch_.view());
    to_residuals(tile, values, sums);
  }
  for (const SampleTile& tile : held_) {
    to_residuals(tile, trial_.forward(parameters, tile.x.view()), std::span(sums).subspan(outputs));
    sums.back() += std::reduce(tile.weights.begin(), tile.weights.end());
  }
  const std::size_t own = sums.size();
  std::ranges::copy(tally_.take(), std::back_inserter(sums));
  problem_->comm.allreduce(std::span(sums));

  Survey survey{tally_.score(std::span(sums).subspan(own)), {}, {}};
  const double held_weight = sums[own - 1];
  for (std::size_t k = 0; k < outputs; ++k) {
    survey.train_errors.push_back(sums[k] / samples_);
    survey.held_errors.push_back(held_weight > 0 ? sums[outputs + k] / held_weight : 0);
  }
  return survey;
}

}  // namespace bcdnet::solver::joint
