#include "model/files/trust_metadata.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "bcdnet/errors.hpp"
#include "model/columns.hpp"

namespace bcdnet::model {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ErrorProfile, weights, bias, least, most, levels, multiples)

namespace {

/// Ranges and ramps are both stored as [index, low, high].
template <class Span>
nlohmann::json triples_of(const std::vector<Span>& spans) {
  auto list = nlohmann::json::array();
  for (const auto& [index, low, high] : spans) list.push_back({index, low, high});
  return list;
}

template <class Span>
std::vector<Span> triples_in(const nlohmann::json& list) {
  std::vector<Span> spans;
  for (const auto& triple : list) {
    const std::int64_t index =
        triple.at(0).is_number_integer() ? triple[0].get<std::int64_t>() : -1;
    spans.push_back({index, triple.at(1).get<double>(), triple.at(2).get<double>()});
  }
  return spans;
}

bool is_sound(const ErrorProfile& profile, std::size_t ramps) {
  const auto& [weights, bias, least, most, levels, multiples] = profile;
  return weights.size() == ramps && least <= most && levels.size() >= 2 &&
         multiples.size() == levels.size() && levels.front() == 0 && levels.back() < 1 &&
         std::ranges::adjacent_find(levels, std::greater_equal()) == levels.end() &&
         multiples.front() >= 0 && std::ranges::is_sorted(multiples);
}

bool is_sound(const Calibration& calibration, const data::Schema& schema) {
  const std::size_t outputs = schema.targets.size();
  const std::size_t profiles = calibration.profiles.size();
  const auto is_per_output = [&](const std::vector<double>& factors) {
    return factors.size() == outputs && std::ranges::min(factors) >= 0;
  };
  const auto is_ramp = [&](const ScaleRamp& ramp) {
    return ramp.variable >= 0 && ramp.variable < schema.width + schema.outputs() &&
           ramp.low < ramp.high;
  };
  return outputs > 0 && (profiles == 1 || profiles == outputs) &&
         profiles <= Calibration::kMostProfiles && is_per_output(calibration.by_fit) &&
         is_per_output(calibration.by_deviation) &&
         std::ranges::all_of(calibration.ramps, is_ramp) &&
         calibration.checked_coverage.size() <= kCheckedLevels.size() &&
         std::ranges::all_of(calibration.profiles, [&](const ErrorProfile& profile) {
           return is_sound(profile, calibration.ramps.size());
         });
}

}  // namespace

std::string to_json(const std::vector<InputRange>& ranges) { return triples_of(ranges).dump(); }

std::string to_json(const Calibration& calibration) {
  return nlohmann::json{{"samples", calibration.samples},
                        {"ramps", triples_of(calibration.ramps)},
                        {"profiles", calibration.profiles},
                        {"by_fit", calibration.by_fit},
                        {"by_deviation", calibration.by_deviation},
                        {"checked_coverage", calibration.checked_coverage}}
      .dump();
}

std::vector<InputRange> ranges_from_json(const std::string& text, const data::Schema& schema) {
  constexpr const char* kMalformed = "the ranges in the metadata are malformed";
  std::vector<InputRange> ranges;
  try {
    ranges = triples_in<InputRange>(nlohmann::json::parse(text));
  } catch (const nlohmann::json::exception&) {
    throw InputError(kMalformed);
  }
  if (!std::ranges::equal(ranges, ranged_inputs(schema), {}, &InputRange::index) ||
      std::ranges::any_of(ranges, [](const InputRange& range) { return range.low > range.high; }))
    throw InputError(kMalformed);
  return ranges;
}

Calibration calibration_from_json(const std::string& text, const data::Schema& schema) {
  constexpr const char* kMalformed = "the calibration in the metadata is malformed";
  Calibration calibration;
  try {
    const auto json = nlohmann::json::parse(text);
    if (!json.at("samples").is_number_integer()) throw InputError(kMalformed);
    json.at("samples").get_to(calibration.samples);
    calibration.ramps = triples_in<ScaleRamp>(json.at("ramps"));
    json.at("profiles").get_to(calibration.profiles);
    json.at("by_fit").get_to(calibration.by_fit);
    json.at("by_deviation").get_to(calibration.by_deviation);
    json.at("checked_coverage").get_to(calibration.checked_coverage);
  } catch (const nlohmann::json::exception&) {
    throw InputError(kMalformed);
  }
  if (calibration.samples < 1 || !is_sound(calibration, schema)) throw InputError(kMalformed);
  return calibration;
}

}  // namespace bcdnet::model
