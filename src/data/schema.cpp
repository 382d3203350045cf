#include "data/schema.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

using Json = nlohmann::json;

constexpr std::array kOrderNames{"dmy", "mdy", "ymd"};

void require_schema(bool holds, const char* cause) {
  if (!holds) refuse("the data schema is damaged", "{}", cause);
}

// The library would convert any number, even one out of range.
std::int64_t index_from(const Json& value) {
  require_schema(value.is_number_unsigned() && value.get<std::uint64_t>() <= kMaxSparseWidth,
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

std::set<std::int64_t> index_set_from(const Json& list) {
  const std::vector<std::int64_t> indices = indices_from(list);
  return {indices.begin(), indices.end()};
}

Calendar calendar_from(const Json& json) {
  Calendar calendar;
  json.at("first").get_to(calendar.first);
  json.at("last").get_to(calendar.last);
  json.at("position").get_to(calendar.position);
  json.at("year").get_to(calendar.year);
  json.at("week").get_to(calendar.week);
  json.at("day").get_to(calendar.day);
  if (json.contains("order")) calendar.order = order_named(json.at("order").get<std::string>());
  return calendar;
}

void read_stored_rules(const Json& json, Schema& schema) {
  const std::int64_t version = index_from(json.at("version"));
  std::int64_t revision = index_from(json.value("revision", json.at("version")));
  if (json.contains("table_rules")) revision = index_from(json.at("table_rules"));
  require_schema((version == 2 || version == 3) && revision >= 2 && revision <= Rules::kNewest,
                 "its rules are those of a newer bcdnet");
  if (version == 3) {
    schema.row_width = index_from(json.at("row_width"));
    schema.occupied = indices_from(json.at("occupied"));
  }
  schema.rules = {static_cast<int>(revision)};
  json.at("reinterpreted").get_to(schema.reinterpreted);
  json.at("thousands").get_to(schema.thousands);
  json.at("samples_last").get_to(schema.samples_last);
  schema.pooled = index_set_from(json.at("pooled"));
  schema.flagged = index_set_from(json.at("flagged"));
  schema.layout.identifiers = indices_from(json.at("identifiers"));
  for (const Json& date : json.at("dates")) {
    schema.dates[index_from(date.at("feature"))] = calendar_from(date);
  }
  for (const Json& run : json.value("sparse", Json::array()))
    schema.sparse.push_back({index_from(run.at(0)), index_from(run.at(1))});
  for (const Json& unit : json.at("units")) {
    unit.at("unit").get_to(schema.units[index_from(unit.at("feature"))]);
  }
}

Json stored_rules_json(const Schema& schema) {
  Json json{{"version", 2},
            {"reinterpreted", schema.reinterpreted},
            {"thousands", schema.thousands},
            {"samples_last", schema.samples_last},
            {"pooled", schema.pooled},
            {"flagged", schema.flagged},
            {"identifiers", schema.layout.identifiers},
            {"dates", Json::array()},
            {"units", Json::array()}};
  // Later rules only read files otherwise. The fields mean the same, so older programs may use
  // them.
  constexpr int kLastKnownRevision = 3;  // bcdnet 0.3 refuses a higher one
  if (schema.rules != Rules::v2)
    json["revision"] = std::min(schema.rules.version, kLastKnownRevision);
  if (schema.rules.version > kLastKnownRevision) json["table_rules"] = schema.rules.version;
  if (!schema.occupied.empty())  // which they would misread
    json.update({{"version", 3}, {"row_width", schema.row_width}, {"occupied", schema.occupied}});
  for (const InputRun& run : schema.sparse) json["sparse"].push_back({run.first, run.end});
  for (const auto& [feature, calendar] : schema.dates) {
    Json date{{"feature", feature},    {"first", calendar.first},
              {"last", calendar.last}, {"position", calendar.position},
              {"year", calendar.year}, {"week", calendar.week},
              {"day", calendar.day}};
    if (calendar.order) date["order"] = order_name(*calendar.order);
    json["dates"].push_back(date);
  }
  for (const auto& [feature, unit] : schema.units) {
    json["units"].push_back({{"feature", feature}, {"unit", unit}});
  }
  return json;
}

/// bcdnet 0.1.0 passes over keys that it does not know, but insists on "width". So a schema that it
/// would misread gives that number another name.
const char* width_key(const Schema& schema) {
  const bool plain = !schema.reinterpreted && !schema.missing_words && schema.dates.empty() &&
                     schema.pooled.empty() && schema.flagged.empty() && schema.occupied.empty();
  return plain ? "width" : "inputs";
}

void add_grid(const Schema& schema, Json& json) {
  for (const auto& [place, name] : schema.empty_targets)
    json["empty_targets"].push_back({place, name});
  if (schema.grid.fields.empty()) return;
  json["grid"] = Json::parse(to_json(schema.grid));
  if (schema.layout.aliases.empty()) return;
  json["csv"]["aliases"] = schema.layout.aliases;
  if (schema.grid.stores_positions) json["csv"]["aliases"].swap(json["csv"]["names"]);
}

void read_grid(const Json& json, Schema& schema) {
  for (const Json& target : json.value("empty_targets", Json::array()))
    target.at(1).get_to(schema.empty_targets[index_from(target.at(0))]);
  if (!json.contains("grid")) return;
  schema.grid = grid_from_json(json.at("grid").dump());
  Layout& layout = schema.layout;
  if (layout.columns == 0 || !json.at("csv").contains("aliases")) return;
  json.at("csv").at("aliases").get_to(layout.aliases);
  require_schema(layout.aliases.size() == layout.names.size(), "some columns have no alias");
  if (!schema.grid.stores_positions) return;
  layout.names.swap(layout.aliases);
  for (std::size_t k = 0; k < std::min(schema.targets.size(), layout.labels.size()); ++k) {
    if (layout.labels[k] < std::ssize(layout.names))
      schema.targets[k] = layout.names[layout.labels[k]];
  }
}

Schema fields_from(const Json& json) {
  Schema schema;
  const auto task = json.at("task").get<std::string>();
  require_schema(task == "classification" || task == "regression", "the task is unknown");
  schema.task = task == "regression" ? Task::regression : Task::classification;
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
  if (json.contains("rules")) read_stored_rules(json.at("rules"), schema);
  if (json.contains("missing_words"))
    json.at("missing_words").get_to(schema.missing_words.emplace());
  if (json.contains("runs")) json.at("runs").get_to(schema.runs.emplace());
  read_grid(json, schema);
  schema.width = index_from(json.at(width_key(schema)));
  return schema;
}

template <class T>
bool all_distinct(const std::vector<T>& values) {
  return std::set<T>(values.begin(), values.end()).size() == values.size();
}

template <class Indices>
bool all_below(const Indices& indices, std::int64_t end) {
  return std::all_of(indices.begin(), indices.end(), [&](auto index) { return index < end; });
}

void check_layout(const Schema& schema) {
  const Layout& layout = schema.layout;
  std::vector<std::int64_t> used = layout.features;
  for (const std::int64_t label : layout.labels) {
    if (!schema.runs || std::ranges::count(layout.features, label) == 0) used.push_back(label);
  }
  used.insert(used.end(), layout.weights.begin(), layout.weights.end());
  used.insert(used.end(), layout.identifiers.begin(), layout.identifiers.end());
  // One-hot labels take several columns.
  const bool labels_fit = schema.task == Task::classification
                              ? !layout.labels.empty()
                              : std::ssize(layout.labels) == schema.outputs();
  require_schema(all_distinct(used) && all_below(used, layout.columns) &&
                     (layout.names.empty() || std::ssize(layout.names) == layout.columns) &&
                     std::ssize(layout.features) == schema.features() && labels_fit &&
                     layout.weights.size() <= 1,
                 "the CSV columns do not match the inputs and outputs");
}

void check_encodings(const Schema& schema) {
  const std::int64_t features = schema.features();
  const bool plain = schema.levels.empty() && schema.dates.empty() && schema.flagged.empty();
  require_schema(std::ssize(schema.fills) == features || (schema.fills.empty() && plain),
                 "the fills do not match the features");
  for (const auto& [feature, levels] : schema.levels) {
    require_schema(feature < features && (!levels.empty() || schema.pooled.contains(feature)) &&
                       all_distinct(levels),
                   "the levels of a text feature are wrong");
    const double fill = schema.fills[feature];
    require_schema(fill == 0 || (fill > 0 && fill < static_cast<double>(levels.size()) &&
                                 fill == std::floor(fill)),
                   "the fill of a text feature is not one of its levels");
  }
  for (const std::int64_t feature : schema.pooled) {
    require_schema(schema.levels.contains(feature), "a pooled feature is not text");
  }
  for (const auto& [feature, calendar] : schema.dates) {
    require_schema(feature < features && !schema.levels.contains(feature) &&
                       calendar.inputs() > 0 && calendar.first <= calendar.last &&
                       std::isfinite(calendar.last - calendar.first),
                   "the calendar of a date feature is wrong");
  }
  require_schema(all_below(schema.flagged, features), "a flagged feature is out of range");
}

void check_sparse_inputs(const Schema& schema) {
  if (schema.has_sparse_rows()) {
    return require_schema(schema.sparse == std::vector<InputRun>{{0, schema.width}} &&
                              schema.dates.empty() && schema.flagged.empty(),
                          "the sparse inputs are not all the features");
  }
  std::vector<InputRun> indexed = schema.text_inputs();
  std::erase_if(indexed, [&](InputRun run) { return std::ranges::count(schema.sparse, run) == 0; });
  require_schema(indexed == schema.sparse, "the sparse inputs are not those of text features");
}

void check_occupied_features(const Schema& schema) {
  const std::vector<std::int64_t>& places = schema.occupied;
  if (places.empty()) return;
  require_schema(schema.has_sparse_rows() && std::ssize(places) == schema.width &&
                     std::ranges::adjacent_find(places, std::greater_equal()) == places.end() &&
                     places.back() < schema.row_width && schema.row_width <= kMaxSparseWidth,
                 "the occupied features do not match the inputs");
}

void check_grid(const Schema& schema) {
  const std::vector<Field>& fields = schema.grid.fields;
  const std::int64_t labels = schema.outputs() + std::ssize(schema.empty_targets);
  require_schema(schema.empty_targets.empty() || (schema.task == Task::regression &&
                                                  schema.empty_targets.rbegin()->first < labels),
                 "an empty target is out of range");
  std::int64_t cells = 0;
  for (const Field& field : fields) cells += field.width();
  require_schema(
      fields.empty() || (schema.layout.columns == 0 ? fields.size() <= 2
                                                    : cells == std::ssize(schema.layout.names)),
      "the variables do not match the columns");
}

void check_schema(const Schema& schema) {
  const std::int64_t features = schema.features();
  require_schema(schema.width > 0 && features > 0, "it has no features");
  require_schema(schema.outputs() > 0 && (schema.labels.empty() || schema.targets.empty()),
                 "the labels or targets do not match the task");
  require_schema(all_distinct(schema.labels), "a label occurs twice");
  check_encodings(schema);
  check_sparse_inputs(schema);
  check_occupied_features(schema);
  check_grid(schema);
  if (schema.layout != Layout{}) check_layout(schema);
  require_schema(schema.first_index.value_or(0) <= 1 &&
                     all_below(schema.absent_features, schema.given_features()),
                 "the LIBSVM indices are out of range");
}

}  // namespace

std::vector<InputRun> Schema::text_inputs() const {
  std::vector<InputRun> found;
  for (std::int64_t feature = 0, input = 0; found.size() < levels.size(); ++feature) {
    const std::int64_t end = input + inputs_of(feature);
    if (levels.contains(feature)) found.push_back({input, end});
    input = end;
  }
  return found;
}

std::vector<std::int64_t> Schema::dense_inputs() const {
  std::vector<std::int64_t> inputs;
  std::int64_t input = 0;
  for (const InputRun& run : sparse) {
    while (input < run.first) inputs.push_back(input++);
    input = run.end;
  }
  while (input < width) inputs.push_back(input++);
  return inputs;
}

std::vector<std::string> Schema::stored_output_names() const {
  if (task != Task::regression || !grid.stores_positions || layout.aliases.empty())
    return output_names();
  std::vector<std::string> names;
  for (const std::int64_t column : layout.labels) names.push_back(layout.aliases[column]);
  return names;
}

std::vector<std::string> Schema::predicted_names() const {
  std::vector<std::string> names = stored_output_names();
  for (const auto& [place, name] : empty_targets) names.insert(names.begin() + place, name);
  return names;
}

std::string to_json(const Schema& schema) {
  Json json;
  json["task"] = schema.task == Task::regression ? "regression" : "classification";
  json[width_key(schema)] = schema.width;
  json["is_image"] = schema.is_image;
  json["labels"] = schema.labels;
  json["targets"] = schema.targets.empty() ? schema.targets : schema.stored_output_names();
  json["fills"] = schema.fills;
  if (schema.runs) json["runs"] = *schema.runs;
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
  add_grid(schema, json);
  if (schema.rules.is_stored()) json["rules"] = stored_rules_json(schema);
  if (schema.missing_words) json["missing_words"] = *schema.missing_words;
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

const char* order_name(DateOrder order) { return kOrderNames.at(static_cast<std::size_t>(order)); }

std::optional<DateOrder> order_named(std::string_view name) {
  const auto* found = std::find(kOrderNames.begin(), kOrderNames.end(), name);
  if (found == kOrderNames.end()) return std::nullopt;
  return static_cast<DateOrder>(found - kOrderNames.begin());
}

}  // namespace bcdnet::data
