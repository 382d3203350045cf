// What CF's attributes, and some names, say that variables and dimensions are for.
#pragma once

#include <set>
#include <string>

#include "data/arrays/archive.hpp"

namespace bcdnet::data {

struct Roles {
  std::set<std::string> coordinates;   // they say where or when the other values lie
  std::set<std::string> descriptions;  // bounds and map projections
  std::set<std::string> ancillaries;   // such as the quality of another variable

  /// What no label should be unless it is asked for.
  bool is_auxiliary(const std::string& name) const {
    return coordinates.contains(name) || descriptions.contains(name) || ancillaries.contains(name);
  }
};

Roles roles_in(const Archive& archive, Rules rules);

/// Whether it counts time, so that each file has its own values of it.
bool is_time(const Archive& archive, const std::string& dimension);

}  // namespace bcdnet::data
