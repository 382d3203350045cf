#pragma once

#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/shard.hpp"

namespace bcdnet::solver {

struct SampledColumn {
  enum class Kind { numbers, levels, dates };

  std::string name;
  Kind kind;
  std::vector<double> values{};  // a level is its index, and one without an input of its own is -1
};

/// A few thousand rows of the training data in file order, as the user's columns. They are runs of
/// neighbours, chosen by position, and so the same on any rank count.
struct TableSample {
  std::vector<SampledColumn> features;
  std::vector<SampledColumn> labels;  // the class, or the first targets; NaN for a missing cell

  std::size_t rows() const { return labels.front().values.size(); }
};

/// Collective. Images and sparse numbers give no features.
TableSample sample_table(const comm::Communicator& comm, const data::Shard& shard,
                         std::int64_t most_targets = 16);

}  // namespace bcdnet::solver
