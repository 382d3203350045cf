#include "solver/joint/samples.hpp"

#include "comm/sharding.hpp"
#include "model/inference/input_reader.hpp"

namespace bcdnet::solver::joint {

std::vector<SampleTile> make_tiles(const Problem& problem, std::span<const Index> rows,
                                   Index outputs) {
  const Index most = problem.tiling.tile_rows;
  const auto count = static_cast<int>((std::ssize(rows) + most - 1) / most);
  std::vector<SampleTile> tiles;
  for (int t = 0; t < count; ++t) {
    const comm::Range part = comm::even_share(std::ssize(rows), t, count);
    tiles.push_back({{rows.begin() + part.begin, rows.begin() + part.end},
                     Matrix<double>(problem.architecture.widths.front() + 1, part.size()),
                     Matrix<double>(outputs, part.size()),
                     std::vector<double>(part.size())});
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
    tile.weights[s] = problem.set.weight(tile.rows[s]);
  }
  basis.project(y.view(), tile.y.view());
}

}  // namespace bcdnet::solver::joint
