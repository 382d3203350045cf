#include "solver/joint/samples.hpp"

#include <cmath>

#include "comm/sharding.hpp"
#include "model/inference/input_reader.hpp"

namespace bcdnet::solver::joint {

namespace {

/// `targets` has a row for each column of `observed`. An output is missing where a target is that
/// has a part in it.
void observe(const Problem& problem, const OutputBasis& basis, std::span<const Index> rows,
             View<double> targets, Observed& observed) {
  for (Index c = 0; c < targets.rows; ++c) {
    const double weight = problem.set.weight(rows[c % rows.size()]);
    for (Index output = 0; output < observed.y.rows(); ++output)
      observed.weights[output][c] = weight;
    for (Index k = 0; k < targets.cols; ++k) {
      if (!std::isnan(targets[c][k])) continue;
      targets[c][k] = 0;
      for (Index output = 0; output < observed.y.rows(); ++output) {
        if (basis.involves(output, k)) observed.weights[output][c] = 0;
      }
    }
  }
  basis.project(targets, observed.y.view());
}

}  // namespace

std::vector<SampleTile> make_tiles(const Problem& problem, std::span<const Index> rows,
                                   Index outputs) {
  const Index most = problem.tiling.tile_rows;
  const auto count = static_cast<int>((std::ssize(rows) + most - 1) / most);
  std::vector<SampleTile> tiles;
  for (int t = 0; t < count; ++t) {
    const comm::Range part = comm::even_share(std::ssize(rows), t, count);
    const Index inputs = problem.architecture.widths.front();
    const auto observed = [&](Index height, Index per_sample) {
      return Observed{{height, per_sample * part.size()}, {height, per_sample * part.size()}};
    };
    tiles.push_back({{rows.begin() + part.begin, rows.begin() + part.end},
                     Matrix<double>(inputs + 1, part.size()),
                     observed(outputs, 1),
                     observed(problem.recipe.joint.fits_derivatives ? outputs : 0, inputs)});
  }
  return tiles;
}

void fill_tile(const Problem& problem, const OutputBasis& basis, SampleTile& tile) {
  Matrix<double> x(tile.size(), problem.architecture.widths.front());
  Matrix<double> y(tile.size(), problem.architecture.widths.back());
  model::InputReader<double>(*problem.set.shard, problem.scaling.mean, problem.scaling.scale)
      .read(tile.rows, x.view());
  for (Index s = 0; s < tile.size(); ++s) {
    for (Index j = 0; j < x.cols(); ++j) tile.x[j][s] = x[s][j];
    tile.x[x.cols()][s] = 1;
    problem.read_target(tile.rows[s], y.view().row(s));
    basis.complete(y.view().row(s));
  }
  observe(problem, basis, tile.rows, y.view(), tile.values);
  if (!problem.recipe.joint.fits_derivatives) return;

  const data::Shard& shard = *problem.set.shard;
  Matrix<double> slopes(x.cols() * tile.size(), y.cols());
  for (Index s = 0; s < tile.size(); ++s) {
    for (Index k = 0; k < y.cols(); ++k) {
      for (Index j = 0; j < x.cols(); ++j)
        slopes[j * tile.size() + s][k] = shard.derivative(tile.rows[s], k, j) *
                                         problem.scaling.scale[j] / problem.scaling.targets.unit[k];
    }
  }
  observe(problem, basis, tile.rows, slopes.view(), tile.derivatives);
}

}  // namespace bcdnet::solver::joint
