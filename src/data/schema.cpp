#include "data/schema.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

using Json = nlohmann::json;

void require_schema(bool holds, const char* cause) {
  if (!holds) refuse("the data schema is damaged", "{}", cause);
}

// The library would convert any number, even one out of range.
std::int64_t index_from(const Json& value) {
  require_schema(value.is_number_unsigned() && value.get<std::uint64_t>() <= kMaxWidth,
                 "a size or position is out of range");
  return value.get<std::int64_t>();
}

std::vector<std::int64_t> indices_from(const Json& list) {
  std::vector<std::int64_t> indices;
  for (const Json& value : list.get_ref<const Json::array_t&>()) {
    indices.push_back(index_from(value));
  }
  return indices;
}

Schema fields_from(const Json& json) {
  Schema schema;
  const auto task = json.at("task").get<std::string>();
  require_schema(task == "classification" || task == "regression", "the task is unknown");
  schema.task = task == "regression" ? Task::regression : Task::classification;
  schema.width = index_from(json.at("width"));
  json.at("is_image").get_to(schema.is_image);
  json.at("labels").get_to(schema.labels);
  json.at("targets").get_to(schema.targets);
  json.at("fills").get_to(schema.fills);
  for (const Json& text : json.at("text_features")) {
    text.at("levels").get_to(schema.levels[index_from(text.at("feature"))]);
  }
  if (json.contains("csv")) {
    const Json& csv = json.at("csv");
    schema.layout = {index_from(csv.at("columns")), csv.at("names").get<std::vector<std::string>>(),
                     indices_from(csv.at("features")), indices_from(csv.at("labels")),
                     indices_from(csv.at("weights"))};
  }
  if (json.contains("libsvm")) {
    schema.first_index = index_from(json.at("libsvm").at("first_index"));
    schema.absent_features = indices_from(json.at("libsvm").at("absent_features"));
  }
  return schema;
}

template <class T>
bool all_distinct(const std::vector<T>& values) {
  return std::set<T>(values.begin(), values.end()).size() == values.size();
}

bool all_below(const std::vector<std::int64_t>& indices, std::int64_t end) {
  return std::all_of(indices.begin(), indices.end(), [&](auto index) { return index < end; });
}

void check_layout(const Schema& schema) {
  const Layout& layout = schema.layout;
  std::vector<std::int64_t> used = layout.features;
  used.insert(used.end(), layout.labels.begin(), layout.labels.end());
  used.insert(used.end(), layout.weights.begin(), layout.weights.end());
  const std::int64_t labels = schema.task == Task::classification ? 1 : schema.outputs();
  require_schema(all_distinct(used) && all_below(used, layout.columns) &&
                     (layout.names.empty() || std::ssize(layout.names) == layout.columns) &&
                     std::ssize(layout.features) == schema.features() &&
                     std::ssize(layout.labels) == labels && layout.weights.size() <= 1,
                 "the CSV columns do not match the inputs and outputs");
}

void check_schema(const Schema& schema) {
  const std::int64_t features = schema.features();
  require_schema(schema.width > 0 && features > 0, "it has no features");
  require_schema(schema.outputs() > 0 && (schema.labels.empty() || schema.targets.empty()),
                 "the labels or targets do not match the task");
  require_schema(all_distinct(schema.labels), "a label occurs twice");
  require_schema(
      std::ssize(schema.fills) == features || (schema.fills.empty() && schema.levels.empty()),
      "the fills do not match the features");
  for (const auto& [feature, levels] : schema.levels) {
    require_schema(feature < features && !levels.empty() && all_distinct(levels),
                   "the levels of a text feature are wrong");
    const double fill = schema.fills[feature];
    require_schema(
        fill >= 0 && fill < static_cast<double>(levels.size()) && fill == std::floor(fill),
        "the fill of a text feature is not one of its levels");
  }
  if (schema.layout != Layout{}) check_layout(schema);
  require_schema(schema.first_index.value_or(0) <= 1 && all_below(schema.absent_features, features),
                 "the LIBSVM indices are out of range");
}

}  // namespace

std::string to_json(const Schema& schema) {
  Json json;
  json["task"] = schema.task == Task::regression ? "regression" : "classification";
  json["width"] = schema.width;
  json["is_image"] = schema.is_image;
  json["labels"] = schema.labels;
  json["targets"] = schema.targets;
  json["fills"] = schema.fills;
  json["text_features"] = Json::array();
  for (const auto& [feature, levels] : schema.levels) {
    json["text_features"].push_back({{"feature", feature}, {"levels", levels}});
  }
  if (const Layout& layout = schema.layout; layout.columns > 0) {
    json["csv"] = {{"columns", layout.columns},
                   {"names", layout.names},
                   {"features", layout.features},
                   {"labels", layout.labels},
                   {"weights", layout.weights}};
  }
  if (schema.first_index) {
    json["libsvm"] = {{"first_index", *schema.first_index},
                      {"absent_features", schema.absent_features}};
  }
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

Schema schema_from_json(const std::string& text) {
  Schema schema;
  try {
    schema = fields_from(Json::parse(text));
  } catch (const Json::exception& error) {
    require_schema(false, error.what());
  }
  check_schema(schema);
  return schema;
}

}  // namespace bcdnet::data
