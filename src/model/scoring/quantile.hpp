#pragma once

#include <vector>

#include "comm/communicator.hpp"

namespace bcdnet::model {

struct Weighted {
  double value;
  double weight;
};

/// Collective. For each list, which the ranks hold in parts: its least value that has `level` of
/// the weight at or below it, or 0 if it is empty. Exact, though no value leaves its rank.
std::vector<double> quantiles_of(const comm::Communicator& comm,
                                 std::vector<std::vector<Weighted>> lists, double level);

}  // namespace bcdnet::model
