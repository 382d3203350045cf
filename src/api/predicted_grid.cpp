#include "api/predicted_grid.hpp"

#include <nlohmann/json.hpp>

#include "api/model_state.hpp"
#include "data/grids/target_variables.hpp"
#include "data/tables/formats.hpp"

namespace bcdnet::api {

std::string predicted_grid(const Model& model, const Table& table) {
  using Json = nlohmann::json;
  const data::Schema& schema = model.state().model.schema;
  const std::vector<data::Dimension> samples = data::sample_dimensions_of(table, schema);
  Json json{{"samples", Json::array()}, {"targets", Json::array()}};
  for (const auto& [name, size] : samples) json["samples"].push_back({name, size});
  for (const data::TargetVariable& target : data::target_variables(schema)) {
    data::Grid alone;
    alone.fields = {target.field};
    Json entry = Json::parse(data::to_json(alone))["fields"][0];
    entry["places"] = target.places;
    entry["dimensions"] = Json::array();
    for (const data::Dimension& one : target.dimensions_with(samples))
      entry["dimensions"].push_back(one.name);
    json["targets"].push_back(std::move(entry));
  }
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::vector<std::string> earlier_levels(const Model& model) {
  const data::Schema& schema = model.state().model.schema;
  std::vector<std::string> all;
  if (schema.rules.spells_frames_as_files()) return all;
  for (const auto& [feature, levels] : schema.levels)
    all.insert(all.end(), levels.begin(), levels.end());
  return all;
}

}  // namespace bcdnet::api
