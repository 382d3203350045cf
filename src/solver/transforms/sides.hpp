// The numeric inputs or the targets of a shard, as the options of the transforms see them.
#pragma once

#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "linalg/matrix.hpp"
#include "model/columns.hpp"
#include "model/transforms/logarithm.hpp"

namespace bcdnet::solver {

struct Extent {
  double least = INFINITY;
  double least_positive = INFINITY;
  double greatest = -INFINITY;
};

struct Side {
  const data::Shard& shard;
  bool is_inputs;

  std::vector<model::NumericColumn> columns() const {
    return (is_inputs ? model::numeric_inputs : model::numeric_targets)(shard.schema);
  }
  double value(Index row, Index index) const {
    return is_inputs ? shard.feature(row, index)
                     : shard.targets[row * shard.schema.outputs() + index];
  }

  /// The indices of the columns that a name stands for, if any. An array's stands for all of its
  /// columns: y for y1, y2 and so on.
  std::vector<Index> find(const std::string& name) const;
  /// In the order of the names, each once. Throws InputError for a name that stands for none.
  std::vector<Index> require(const std::vector<std::string>& names, std::string_view option) const;

  /// Collective.
  std::vector<Extent> extents(const comm::Communicator& comm,
                              const std::vector<Index>& indices) const;
  /// Collective. The size of each column's skewness, as the network would see it.
  std::vector<double> skewnesses(const comm::Communicator& comm,
                                 const std::vector<model::Logarithm>& logs,
                                 const std::vector<double>& greatest) const;
};

/// Such a fall in skewness is worth a transform.
inline constexpr double kClearlyLessSkewed = 0.3;

/// As an option would name them.
std::vector<std::string> names_for_option(const std::vector<Index>& indices,
                                          const std::vector<model::NumericColumn>& columns);

}  // namespace bcdnet::solver
