// Lays the samples of all parts out on one grid, for predictions to be written on.
#pragma once

#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/grids/sampled_archive.hpp"
#include "data/shard.hpp"

namespace bcdnet::data {

struct Coordinate {
  std::string name;
  std::vector<Dimension> dimensions;
  Attributes attributes;
  WholeValues values;
};

/// Parts that follow one another along a coordinate, such as time, are joined along it. Any others
/// lie side by side along the dimension "file". Rows without a grid lie along "sample".
struct SampleGrid {
  /// The box that a part's rows fill, in C order.
  struct Part {
    Shape start;
    Shape extents;
  };

  std::vector<Dimension> dimensions;
  std::vector<Coordinate> coordinates;
  std::vector<Part> parts;
};

/// Collective, and whole on the root. Each rank opens only the parts that start in its shard.
/// Dimensions named in `single_steps` join the grid if they have one point.
SampleGrid gather_sample_grid(const comm::Communicator& comm, const Shard& shard,
                              const std::vector<std::string>& single_steps);

}  // namespace bcdnet::data
