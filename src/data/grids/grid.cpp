#include "data/grids/grid.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

void require_grid(bool holds) {
  if (!holds) refuse("the data schema is damaged", "its dimensions do not match its coordinates");
}

nlohmann::json axes_json(const std::vector<Axis>& axes) {
  nlohmann::json list = nlohmann::json::array();
  for (const Axis& axis : axes) {
    nlohmann::json json{{"name", axis.name}, {"size", axis.size}};
    if (!axis.numbers.empty()) json["numbers"] = axis.numbers;
    if (!axis.texts.empty()) json[axis.holds_dates ? "dates" : "texts"] = axis.texts;
    if (!axis.attributes.empty()) json["attributes"] = axis.attributes;
    if (axis.is_loose) json["loose"] = true;
    list.push_back(std::move(json));
  }
  return list;
}

/// Together they may have `most` points.
std::vector<Axis> axes_from(const nlohmann::json& list, std::int64_t most) {
  std::vector<Axis> axes;
  for (const nlohmann::json& json : list) {
    require_grid(json.at("size").is_number_unsigned());
    Axis axis{json.at("name").get<std::string>(), json.at("size").get<std::int64_t>()};
    axis.numbers = json.value("numbers", axis.numbers);
    axis.holds_dates = json.contains("dates");
    axis.texts = json.value(axis.holds_dates ? "dates" : "texts", axis.texts);
    axis.attributes = json.value("attributes", Attributes());
    axis.is_loose = json.value("loose", false);
    const std::int64_t values = std::ssize(axis.numbers) + std::ssize(axis.texts);
    require_grid(axis.size > 0 && axis.size <= most && (values == 0 || values == axis.size) &&
                 (axis.numbers.empty() || axis.texts.empty()));
    most /= axis.size;
    axes.push_back(std::move(axis));
  }
  return axes;
}

}  // namespace

std::string to_json(const Grid& grid) {
  nlohmann::json json{{"sample_dimensions", grid.sampling.dimensions},
                      {"by_points", grid.sampling.by_points},
                      {"stores_positions", grid.stores_positions},
                      {"fields", nlohmann::json::array()}};
  for (const Field& field : grid.fields) {
    nlohmann::json entry{{"name", field.name},
                         {"dimensions", field.dimensions},
                         {"axes", axes_json(field.axes)},
                         {"attributes", field.attributes}};
    if (field.is_paired) entry["paired"] = true;
    if (field.has_namesake) entry["has_namesake"] = true;
    json["fields"].push_back(std::move(entry));
  }
  if (!grid.unchecked.empty()) json["unchecked"] = grid.unchecked;
  if (const EmptyPlaces& places = grid.empty_places; !places.axes.empty())
    json["empty_places"] = {{"axes", axes_json(places.axes)}, {"bounds", places.bounds}};
  return json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

Grid grid_from_json(const std::string& text) {
  const auto json = nlohmann::json::parse(text);
  Grid grid;
  json.at("sample_dimensions").get_to(grid.sampling.dimensions);
  json.at("by_points").get_to(grid.sampling.by_points);
  json.at("stores_positions").get_to(grid.stores_positions);
  for (const nlohmann::json& entry : json.at("fields")) {
    grid.fields.push_back({entry.at("name").get<std::string>(),
                           entry.at("dimensions").get<std::vector<std::string>>(),
                           axes_from(entry.at("axes"), kMaxWidth),
                           entry.at("attributes").get<Attributes>(), entry.value("paired", false),
                           entry.value("has_namesake", false)});
  }
  grid.unchecked = json.value("unchecked", grid.unchecked);
  if (!json.contains("empty_places")) return grid;
  grid.empty_places.axes = axes_from(json.at("empty_places").at("axes"), kMaxDecompressedBytes);
  for (const nlohmann::json& bound : json.at("empty_places").at("bounds")) {
    require_grid(bound.is_number_unsigned());
    grid.empty_places.bounds.push_back(bound.get<std::int64_t>());
  }
  require_grid(std::ranges::is_sorted(grid.empty_places.bounds));
  return grid;
}

}  // namespace bcdnet::data
