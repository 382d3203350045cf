// Finds the cells that a model or a first part has among those of other data.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "data/arrays/archive.hpp"

namespace bcdnet::data {

inline constexpr std::int64_t kNoPoint = -1;

/// For each point of `wanted`, its index in `among`, or kNoPoint. Unless both have a coordinate,
/// they go by position. Nothing if they cannot be compared.
std::optional<std::vector<std::int64_t>> find_points(const Axis& wanted, const Axis& among);
bool is_identity(const std::vector<std::int64_t>& indices);

/// Such as "lev: 1000, 850, 700 hPa".
std::string describe_axis(const Axis& axis);

/// What other data must agree with.
struct Reference {
  std::string part;                // empty for a model
  std::vector<std::string> loose;  // --ignore: coordinates that need not agree

  std::string title() const { return part.empty() ? "the model" : part; }
};

struct Alignment {
  /// One for each known axis. `axis` counts among the other field's. None if its cells are in order
  /// as they are.
  std::vector<Arrangement::Side> cells;
  double factor = 1;
  std::string note;  // what was reordered, or could not be checked
};

/// Refuses `own`, which lies at `place`, unless it has the cells and the units of `known`. New data
/// for a model may have more cells.
Alignment align(const Field& own, const std::string& place, const Field& known,
                const Reference& reference);

}  // namespace bcdnet::data
