#pragma once

#include <vector>

#include "comm/communicator.hpp"

namespace bcdnet::model {

/// The weights of the samples of two classes at one score.
struct Ranked {
  double margin;  // of the second class's output over the first's
  double negative;
  double positive;
};

/// Collective. The weight of the pairs in which the positive outranks the negative, ties counting
/// half. It is exact, and each rank handles about its share of the samples.
double weight_of_ordered_pairs(const comm::Communicator& comm, std::vector<Ranked> samples);

}  // namespace bcdnet::model
