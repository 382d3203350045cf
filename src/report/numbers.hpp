#pragma once

#include <limits>
#include <map>
#include <string>

namespace bcdnet::report {

/// The numeric fields of a record, by name.
struct Numbers {
  std::map<std::string, double> values;

  /// NaN for a field that the record lacks.
  double operator[](const std::string& name) const {
    const auto found = values.find(name);
    return found == values.end() ? std::numeric_limits<double>::quiet_NaN() : found->second;
  }
};

}  // namespace bcdnet::report
