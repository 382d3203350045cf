#pragma once

#include <vector>

#include "comm/communicator.hpp"
#include "data/encoding/column_code.hpp"
#include "solver/setup/training_set.hpp"

namespace bcdnet::solver {

/// The sorted columns of a few thousand training rows. They are chosen by their place in the data
/// set and held whole by every rank, so their quantiles are the same on any rank count.
class SampledColumns {
 public:
  /// Collective.
  SampledColumns(const comm::Communicator& comm, const TrainingSet& set, std::uint64_t seed);

  /// The dense inputs, then the regression targets if none is missing.
  data::ColumnSample operator[](Index column) const;

 private:
  std::vector<std::vector<double>> sorted_;
  std::vector<double> extremes_;  // each column's greatest value, then its least one negated
};

}  // namespace bcdnet::solver
