#include "solver/trust/row_sample.hpp"

#include <algorithm>

#include "support/random_keys.hpp"

namespace bcdnet::solver {

std::vector<std::size_t> sample_places(const comm::Communicator& comm, const data::Shard& shard,
                                       std::span<const std::int64_t> rows, std::int64_t wanted) {
  const auto weighs = [&](std::int64_t row) { return shard.weight(row) != 0; };
  const auto total =
      static_cast<double>(comm.allreduce<std::int64_t>(std::ranges::count_if(rows, weighs)));
  const Key key = Key(0, Purpose::quantiles)[-1];
  std::vector<std::size_t> places;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (weighs(rows[i]) &&
        key[shard.first_row + rows[i]].uniform() * total <= static_cast<double>(wanted))
      places.push_back(i);
  }
  std::ranges::sort(places, {}, [&](std::size_t i) { return rows[i]; });
  return places;
}

}  // namespace bcdnet::solver
