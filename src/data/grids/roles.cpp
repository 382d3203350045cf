#include "data/grids/roles.hpp"

#include "data/cells/strings.hpp"

namespace bcdnet::data {
namespace {

bool is_latitude_or_longitude(const Archive& archive, const std::string& name, Rules rules) {
  const std::string units = archive.attribute(name, "units").text;
  if (!rules.knows_rarer_conventions()) return is_among(units, {"degrees_north", "degrees_east"});
  std::string_view side = trimmed(units);
  if (take_prefix(side, "degrees") || take_prefix(side, "degree")) {
    if (is_among(side, {"_north", "_N", "N", "_east", "_E", "E"})) return true;
  }
  return is_among(archive.attribute(name, "standard_name").text, {"latitude", "longitude"});
}

}  // namespace

Roles roles_in(const Archive& archive, Rules rules) {
  Roles roles;
  if (archive.dimensions.empty()) return roles;
  for (const auto& [dimension, name] : archive.coordinates) roles.coordinates.insert(name);
  for (const std::string& name : archive.names) {
    const std::string group = name.substr(0, name.rfind('/') + 1);
    const auto add_listed = [&](const std::string& owner, const char* key, auto& set) {
      const std::string listed = archive.attribute(owner, key).text;
      for (const std::string_view other : split(listed, ' '))
        set.insert(group + std::string(other));
    };
    add_listed(group, "coordinates", roles.coordinates);
    add_listed(name, "coordinates", roles.coordinates);
    add_listed(name, "bounds", roles.descriptions);
    add_listed(name, "climatology", roles.descriptions);
    add_listed(name, "ancillary_variables", roles.ancillaries);
    const std::vector<Dimension>& own = archive.dimensions_of(name);
    if (!archive.attribute(name, "axis").text.empty() ||
        is_latitude_or_longitude(archive, name, rules) ||
        (!own.empty() && group + own[0].name == name))
      roles.coordinates.insert(name);
    if (!rules.heeds_grids()) continue;
    add_listed(name, "grid_mapping", roles.descriptions);
    if (!archive.attribute(name, "grid_mapping_name").text.empty()) roles.descriptions.insert(name);
  }
  return roles;
}

bool is_time(const Archive& archive, const std::string& dimension) {
  const std::string name = lower_case(dimension);
  if (name.find("time") != std::string::npos || is_among(name, {"t", "step", "date"})) return true;
  if (!archive.coordinates.contains(dimension)) return false;
  const std::string& coordinate = archive.coordinates.at(dimension);
  return archive.attribute(coordinate, "axis").text == "T" ||
         archive.attribute(coordinate, "units").text.find(" since ") != std::string::npos;
}

}  // namespace bcdnet::data
