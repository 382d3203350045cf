#include "model/files/transform_metadata.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <set>

#include "bcdnet/errors.hpp"
#include "model/columns.hpp"

namespace bcdnet::model {
namespace {

nlohmann::json json_of(const std::vector<Logarithm>& logs) {
  auto list = nlohmann::json::array();
  for (const Logarithm& log : logs) {
    list.push_back({log.index, log.offset});
    if (!log.is_declared_positive()) continue;
    list.back().push_back(log.power);
    list.back().push_back(log.slack);
  }
  return list;
}

nlohmann::json json_of(const std::vector<Term>& terms) {
  auto list = nlohmann::json::array();
  for (const Term& term : terms) list.push_back({term.index, term.factor});
  return list;
}

/// Reads one entry of the metadata.
class TransformEntry {
 public:
  using Json = nlohmann::json;
  using Columns = std::vector<NumericColumn>;

  TransformEntry(const char* key, const std::string& text)
      : key_(key), json_(Json::parse(text, nullptr, false)) {}

  const Json& json() const { return json_; }
  void require(bool holds) const {
    if (!holds) throw InputError(fmt::format("the {} in the metadata are malformed", key_));
  }
  const Json& list(const Json& object, const char* key) const {
    require(object.contains(key) && object[key].is_array());
    return object[key];
  }
  double number(const Json& value) const {
    require(value.is_number());
    return value.get<double>();
  }
  /// The column with which a list of `size` numbers begins.
  std::int64_t column(const Json& item, std::size_t size, const Columns& columns) const {
    require(item.is_array() && item.size() == size && item[0].is_number_integer());
    const auto index = item[0].get<std::int64_t>();
    require(std::ranges::binary_search(columns, index, {}, &NumericColumn::index));
    return index;
  }

  std::vector<Logarithm> logarithms(const char* side, const Columns& columns) const {
    std::vector<Logarithm> logs;
    for (const Json& item : list(json_, side)) {
      const bool is_positive = item.size() == 4;
      Logarithm log{column(item, is_positive ? 4 : 2, columns), number(item[1])};
      if (is_positive) log = {log.index, log.offset, number(item[2]), number(item[3])};
      int exponent = 0;
      const bool is_root = log.power >= Logarithm::kLeastPower && log.power <= 1 &&
                           std::frexp(log.power, &exponent) == 0.5;
      require(log.offset >= 0 && (logs.empty() || logs.back().index < log.index) &&
              (log.power == 0 || is_root) && is_positive == log.is_declared_positive());
      logs.push_back(log);
    }
    return logs;
  }

  std::vector<Term> terms(const Json& law, const char* side, const Columns& columns) const {
    std::vector<Term> all;
    for (const Json& item : list(law, side)) {
      const Term term{column(item, 2, columns), number(item[1])};
      require(all.empty() || all.back().index < term.index);
      all.push_back(term);
    }
    return all;
  }

 private:
  const char* key_;
  Json json_;
};

std::vector<Increment> state_in(const TransformEntry& entry, const data::Schema& schema) {
  const std::vector<NumericColumn> inputs = numeric_inputs(schema);
  entry.require(entry.json().is_array() && entry.json().size() == schema.targets.size());
  std::vector<Increment> state;
  std::set<std::int64_t> taken;
  for (const nlohmann::json& item : entry.json()) {
    const Increment one{entry.column(item, 2, inputs), entry.number(item[1])};
    entry.require(one.most >= 0 && taken.insert(one.input).second);
    state.push_back(one);
  }
  return state;
}

void read_laws(const TransformEntry& entry, const data::Schema& schema, Transforms& transforms) {
  const std::vector<NumericColumn> inputs = numeric_inputs(schema);
  const std::vector<NumericColumn> targets = numeric_targets(schema);
  for (const nlohmann::json& spread : entry.list(entry.json(), "spreads")) {
    transforms.spreads.push_back(entry.number(spread));
    entry.require(transforms.spreads.back() > 0);
  }
  for (const nlohmann::json& law : entry.list(entry.json(), "laws")) {
    entry.require(law.contains("constant"));
    transforms.laws.push_back({entry.terms(law, "targets", targets),
                               entry.terms(law, "inputs", inputs), entry.number(law["constant"])});
    entry.require(!transforms.laws.back().targets.empty());
  }
  entry.require(transforms.spreads.size() == targets.size() &&
                transforms.laws.size() <= targets.size());
}

}  // namespace

void write_transforms(const Transforms& transforms, std::map<std::string, std::string>& metadata) {
  if (!transforms.inputs.empty() || !transforms.targets.empty()) {
    metadata["logarithms"] = nlohmann::json{{"inputs", json_of(transforms.inputs)},
                                            {"targets", json_of(transforms.targets)}}
                                 .dump();
  }
  nlohmann::json state, laws;
  for (const Increment& one : transforms.state) state.push_back({one.input, one.most});
  if (!state.empty()) metadata["increments"] = state.dump();
  for (const Law& law : transforms.laws) {
    laws.push_back({{"targets", json_of(law.targets)},
                    {"inputs", json_of(law.inputs)},
                    {"constant", law.constant}});
  }
  if (!laws.empty())
    metadata["laws"] = nlohmann::json{{"laws", laws}, {"spreads", transforms.spreads}}.dump();
}

Transforms read_transforms(const std::map<std::string, std::string>& metadata,
                           const data::Schema& schema) {
  Transforms transforms;
  if (metadata.contains("logarithms")) {
    const TransformEntry entry("logarithms", metadata.at("logarithms"));
    transforms.inputs = entry.logarithms("inputs", numeric_inputs(schema));
    transforms.targets = entry.logarithms("targets", numeric_targets(schema));
  }
  if (metadata.contains("increments"))
    transforms.state = state_in({"increments", metadata.at("increments")}, schema);
  if (metadata.contains("laws")) read_laws({"laws", metadata.at("laws")}, schema, transforms);
  return transforms;
}

}  // namespace bcdnet::model
