#pragma once

#include <cstdint>
#include <map>
#include <optional>

#include "comm/communicator.hpp"
#include "data/shard.hpp"

namespace bcdnet::model {

/// Of a weighted mean over rows. Rows of one group err together, and so count as one draw. So do
/// copies.
class StandardError {
 public:
  explicit StandardError(const data::Shard& shard) : shard_(&shard) {}

  void add(std::int64_t row, double value);
  struct Result {
    std::int64_t draws;
    std::optional<double> error;  // empty for under two draws
  };

  /// Collective. A share is unsure by a draw even if all of them agree.
  Result finish(const comm::Communicator& comm, bool is_share) const;

 private:
  struct Draw {
    double sum = 0;  // weighted
    double weight = 0;
  };
  struct Sums {
    double draws = 0, sum = 0, weight = 0, sum_squared = 0, product = 0, weight_squared = 0;

    void add(const Draw& draw);
  };

  bool has_groups() const;
  Sums sums_of_groups(const comm::Communicator& comm) const;

  const data::Shard* shard_;
  Sums rows_;
  std::map<std::int64_t, Draw> groups_;
};

}  // namespace bcdnet::model
