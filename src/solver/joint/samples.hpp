// This rank's samples as `joint` reads them at every step: scaled, in tiles, a sample to a column.
#pragma once

#include <vector>

#include "solver/joint/output_basis.hpp"
#include "solver/problem.hpp"

namespace bcdnet::solver::joint {

/// What some outputs are fitted to, a row for each. What is missing weighs 0.
struct Observed {
  Matrix<double> y;
  Matrix<double> weights;
};

struct SampleTile {
  std::vector<Index> rows;  // of the shard
  Matrix<double> x;         // the last row is ones
  Observed values;          // the targets' coordinates in the output basis
  Observed derivatives;     // theirs by the scaled inputs, laid out as Tangents are; or no rows

  Index size() const { return x.cols(); }
};

/// Room for `rows`, in tiles of equal size.
std::vector<SampleTile> make_tiles(const Problem& problem, std::span<const Index> rows,
                                   Index outputs);

void fill_tile(const Problem& problem, const OutputBasis& basis, SampleTile& tile);

}  // namespace bcdnet::solver::joint
