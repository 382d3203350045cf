#include "model/files/trust_metadata.hpp"

#include <algorithm>
#include <bit>
#include <nlohmann/json.hpp>

#include "bcdnet/errors.hpp"
#include "model/columns.hpp"

namespace bcdnet::model {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ErrorProfile, weights, bias, least, most, levels, multiples)

namespace {

constexpr std::string_view kHexDigits = "0123456789abcdef";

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

std::string to_json(const SeenRows& seen) {
  std::string digits;
  for (std::size_t slot = 0; slot + 4 <= seen.taken.size(); slot += 4) {
    unsigned digit = 0;
    for (unsigned bit = 0; bit < 4; ++bit) digit |= seen.taken[slot + bit] ? 1U << bit : 0U;
    digits += kHexDigits[digit];
  }
  return nlohmann::json{{"slots", seen.slots}, {"taken", digits}, {"held_out", seen.held_out}}
      .dump();
}

SeenRows seen_rows_from_json(const std::string& text) {
  const auto require = [](bool holds) {
    if (!holds) throw InputError("the seen_rows in the metadata are malformed");
  };
  const auto json = nlohmann::json::parse(text, nullptr, false);
  const auto count = [&](const char* key) {
    require(json.contains(key) && json[key].is_number_unsigned() &&
            json[key].get<std::int64_t>() >= 0);
    return json[key].get<std::int64_t>();
  };
  SeenRows seen{count("slots"), {}, count("held_out")};
  require(json.contains("taken") && json["taken"].is_string());
  for (const char letter : json["taken"].get_ref<const std::string&>()) {
    const std::size_t digit = kHexDigits.find(letter);
    require(digit != std::string_view::npos);
    for (unsigned bit = 0; bit < 4; ++bit) seen.taken.push_back((digit >> bit) % 2 == 1);
  }
  require(std::has_single_bit(static_cast<std::uint64_t>(seen.slots)) &&
          std::ssize(seen.taken) <= seen.slots);
  return seen;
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
