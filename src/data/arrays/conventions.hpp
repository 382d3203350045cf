// What the attributes of a variable say about its numbers, by the NetCDF and CF conventions.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "data/cells/cells.hpp"

namespace bcdnet::data {

/// Such as "hours since 1900-01-01".
struct TimeUnits {
  double seconds = 1;
  double epoch = 0;  // in seconds since 1970
};

std::optional<TimeUnits> parse_time_units(std::string_view units, std::string_view calendar);

struct Conventions {
  std::vector<double> fills;  // stored values that mean "missing"
  double wrap = 0;  // added to a negative value of a type that stands in for an unsigned one
  double scale = 1;
  double offset = 0;
  std::optional<TimeUnits> time;
  bool truths = false;

  bool changes_numbers() const { return !fills.empty() || wrap != 0 || scale != 1 || offset != 0; }
};

/// Appends whole rows of stored values to `cells`, as what they stand for.
void append_decoded(const Conventions& conventions, std::vector<double> values, Cells& cells);

}  // namespace bcdnet::data
