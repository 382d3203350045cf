// An input's total Sobol index: the share of an output's variance in which it has a part.
#pragma once

#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"
#include "model/model.hpp"

namespace bcdnet::report {

struct Importance {
  std::string column;
  std::int64_t position;        // from 1
  std::vector<double> indices;  // for each output as the network gives it; NaN for a constant
  /// If not, shuffling the column makes samples unlike any real ones, and the indices mean nothing.
  bool is_independent = true;

  double mean() const;
};

/// Collective. For each column, from a sample of the rows. None for images or very wide data.
std::vector<Importance> importance_of(const comm::Communicator& comm, const model::Model& model,
                                      const data::Shard& shard);

}  // namespace bcdnet::report
