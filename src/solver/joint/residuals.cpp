#include "solver/joint/residuals.hpp"

#include <cmath>
#include <numeric>

#include "linalg/loops.hpp"

namespace bcdnet::solver::joint {
namespace {

/// Calls visit(channel, row, first column) on each stretch of `samples` columns of `shape`.
template <class Visit>
void for_each_channel(View<const double> shape, Index first_channel, Index samples, Visit visit) {
  const Index per_row = shape.cols / samples;
  linalg::vectorised(0, shape.rows * per_row, [=](Index c) {
    visit(first_channel + c, c / per_row, c % per_row * samples);
  });
}

void add_counts(const SampleTile& tile, std::span<double> counts) {
  for (const Observed* observed : {&tile.values, &tile.derivatives}) {
    const View<const double> weights = observed->weights.view();
    for_each_channel(weights, observed == &tile.values ? 0 : tile.values.y.rows(), tile.size(),
                     [&](Index channel, Index k, Index first) {
                       counts[channel] +=
                           std::reduce(weights[k] + first, weights[k] + first + tile.size());
                     });
  }
}

}  // namespace

void Residuals::Run::forward(std::span<const double> parameters, const SampleTile& tile) {
  values = pass.forward(parameters, tile.x.view());
  if (tangents) derivatives = tangents->forward(pass);
}

void Residuals::Run::add_cross(const Run& other, std::span<double> cross) {
  pass.add_cross(other.values, cross);
  if (tangents) tangents->add_cross(other.derivatives, cross);
}

Residuals::Residuals(const Problem& problem, const Shape& shape, const OutputBasis& basis)
    : problem_(&problem),
      shape_(&shape),
      basis_(&basis),
      train_(make_tiles(problem, problem.sample_of(problem.recipe.joint.most_samples),
                        shape.outputs())),
      held_(make_tiles(problem, problem.set.validation_rows, shape.outputs())),
      counts_(shape.outputs() * (1 + (problem.recipe.joint.fits_derivatives ? shape.inputs() : 0))),
      held_counts_(counts_),
      trial_(make_run()),
      roots_(shape.outputs(), problem.tiling.tile_rows),
      derivative_roots_(trial_.tangents ? shape.outputs() : 0, shape.inputs() * roots_.cols()),
      targets_(problem.tiling.tile_rows, problem.architecture.widths.back()),
      scratch_(targets_.rows(), targets_.cols()),
      tally_(problem) {
  while (std::ssize(kept_) < std::min(problem.tiling.kept_tiles, std::ssize(train_)))
    kept_.push_back(make_run());
}

Residuals::Run Residuals::make_run() const {
  const bool derivatives = problem_->recipe.joint.fits_derivatives;
  Run run{Pass(*shape_, problem_->tiling.tile_rows, derivatives), {}};
  if (derivatives) run.tangents.emplace(*shape_, problem_->tiling.tile_rows);
  return run;
}

void Residuals::start() {
  problem_->comm.agree([&] {
    for (auto* tiles : {&train_, &held_}) {
      for (SampleTile& tile : *tiles) {
        fill_tile(*problem_, *basis_, tile);
        add_counts(tile, tiles == &train_ ? counts_ : held_counts_);
      }
    }
  });
  problem_->comm.allreduce(std::span(counts_));
  problem_->comm.allreduce(std::span(held_counts_));
}

void Residuals::anchor(std::span<const double> parameters,
                       std::span<const double> channel_weights) {
  anchor_ = parameters;
  channel_weights_ = channel_weights;
}

void Residuals::to_residuals(const SampleTile& tile, Run& run, std::span<double> squares) const {
  const auto subtract = [&](const Observed& observed, View<double> outputs, Index first_channel) {
    for_each_channel(outputs, first_channel, tile.size(), [&](Index channel, Index k, Index first) {
      const double* const y = observed.y[k] + first;
      const double* const weights = observed.weights[k] + first;
      const double channel_weight = channel_weights_[channel];
      const Index samples = tile.size();
      double* const row = outputs[k] + first;
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index s = 0; s < samples; ++s) {
        const double residual = y[s] - row[s];
        sum += weights[s] * residual * residual;
        row[s] = channel_weight * weights[s] * residual;
      }
      squares[channel] += sum;
    });
  };
  subtract(tile.values, run.values, 0);
  subtract(tile.derivatives, run.derivatives, shape_->outputs());
}

View<const double> Residuals::roots_of(View<const double> weights, Index first_channel,
                                       Index samples, Matrix<double>& room) const {
  const View<double> roots = room.view().left(weights.cols);
  for_each_channel(weights, first_channel, samples, [&](Index channel, Index k, Index first) {
    for (Index c = first; c < first + samples; ++c)
      roots[k][c] = std::sqrt(channel_weights_[channel] * weights[k][c]);
  });
  return roots;
}

std::vector<double> Residuals::linearise(const std::function<void(const Linearised&)>& visit) {
  std::vector<double> cross(shape_->weights());
  std::vector<double> squares(channels());
  for (std::size_t t = 0; t < train_.size(); ++t) {
    const SampleTile& tile = train_[t];
    Run& run = run_of(t);
    run.forward(anchor_, tile);
    to_residuals(tile, run, squares);
    run.add_cross(run, cross);
    visit({run.pass, roots_of(tile.values.weights.view(), 0, tile.size(), roots_),
           run.tangents ? &*run.tangents : nullptr,
           roots_of(tile.derivatives.weights.view(), shape_->outputs(), tile.size(),
                    derivative_roots_)});
  }
  return cross;
}

Misfit Residuals::misfit(std::span<const double> parameters, bool with_cross) {
  std::vector<double> sums(channels() + (with_cross ? shape_->weights() : 0));
  const std::span<double> squares = std::span(sums).first(channels());
  const std::span<double> cross = std::span(sums).subspan(squares.size());
  for (std::size_t t = 0; t < train_.size(); ++t) {
    trial_.forward(parameters, train_[t]);
    to_residuals(train_[t], trial_, squares);
    if (!with_cross) continue;
    const bool shares_run = train_.size() > kept_.size() && t + 1 >= kept_.size();
    if (shares_run) run_of(t).forward(anchor_, train_[t]);
    run_of(t).add_cross(trial_, cross);
  }
  problem_->comm.allreduce(std::span(sums));
  return {{squares.begin(), squares.end()}, {cross.begin(), cross.end()}};
}

Survey Residuals::survey(std::span<const double> parameters) {
  std::vector<double> sums(2 * channels());  // the training squares, then the held ones
  for (const SampleTile& tile : train_) {
    trial_.forward(parameters, tile);
    basis_->expand(trial_.values, targets_.view().top(tile.size()));
    tally_.add(tile.rows, targets_.view().top(tile.size()), scratch_.view());
    to_residuals(tile, trial_, sums);
  }
  for (const SampleTile& tile : held_) {
    trial_.forward(parameters, tile);
    to_residuals(tile, trial_, std::span(sums).subspan(channels()));
  }
  std::ranges::copy(tally_.take(), std::back_inserter(sums));
  problem_->comm.allreduce(std::span(sums));

  Survey survey{tally_.score(std::span(sums).subspan(2 * channels())),
                {sums.begin(), sums.begin() + channels()},
                {}};
  for (Index c = 0; c < channels(); ++c)
    survey.held_errors.push_back(held_counts_[c] > 0 ? sums[channels() + c] / held_counts_[c] : 0);
  return survey;
}

}  // namespace bcdnet::solver::joint
