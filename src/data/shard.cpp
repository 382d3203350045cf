#include "data/shard.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace bcdnet::data {

void Shard::append_predicted(std::int64_t row, std::span<const double> values,
                             std::vector<double>& predicted) const {
  const std::int64_t each = std::ssize(values) / schema.outputs();
  const std::int64_t first = std::ssize(predicted);
  auto next = values.begin();
  for (const auto& [place, name] : schema.empty_targets) {
    const std::int64_t before = first + place * each - std::ssize(predicted);
    predicted.insert(predicted.end(), next, next + before);
    predicted.insert(predicted.end(), each, NAN);
    next += before;
  }
  predicted.insert(predicted.end(), next, values.end());
  if (!in_empty_place.empty() && in_empty_place[row])
    std::fill(predicted.begin() + first, predicted.end(), NAN);
}

std::string Shard::name_of_sample(std::int64_t sample) const {
  const std::int64_t in_given = sample - (total_rows - given_validation);
  if (given_validation > 0 && in_given >= 0)
    return fmt::format("sample {} of --validation-data", in_given + 1);
  if (all_origins) return all_origins->place(sample);
  const bool is_own = sample >= first_row && sample < first_row + rows;
  if (names_origins && is_own && !origins.runs.empty()) return origins.place(sample - first_row);
  return fmt::format("sample {}", sample + 1);
}

std::string Shard::place_of(std::int64_t row) const {
  const std::int64_t in_given = first_row + row - (total_rows - given_validation);
  if (given_validation > 0 && in_given >= 0)
    return fmt::format("--validation-data: sample {}", in_given + 1);
  if (all_origins || (names_origins && !origins.runs.empty()))
    return name_of_sample(first_row + row);
  return fmt::format("{}{}sample {}", path, path.empty() ? "" : ": ", first_row + row + 1);
}

}  // namespace bcdnet::data
