#include "data/grids/units.hpp"

#include <algorithm>
#include <map>

#include "data/arrays/stored.hpp"
#include "data/cells/numbers.hpp"

namespace bcdnet::data {
namespace {

/// The first word of its list. Case matters only in symbols, where "m" and "M" differ.
std::string usual_symbol(std::string_view word) {
  constexpr std::size_t kLongestSymbol = 3;
  constexpr const char* kDegrees =
      "deg ° degree degrees degrees_north degree_north degree_n degrees_n degreen degreesn "
      "degrees_east degree_east degree_e degrees_e degreee degreese";
  const bool is_symbol = word.size() <= kLongestSymbol && !word.starts_with("deg");
  std::string name = is_symbol ? std::string(word) : lower_case(word);
  for (const std::string_view list :
       {"1 - none unitless dimensionless fraction", "% percent",
        "K kelvin kelvins degk deg_k degree_k degrees_k degreesk",
        "degC degc °C celsius deg_c degree_c degrees_c degreec degree_celsius degrees_celsius",
        kDegrees, "m meter meters metre metres", "km kilometer kilometers kilometre kilometres",
        "s sec secs second seconds", "min minute minutes", "h hr hour hours", "d day days",
        "kg kilogram kilograms", "g gram grams", "Pa pa PA pascal pascals",
        "hPa hpa mb mbar millibar millibars hectopascal hectopascals", "W watt watts",
        "J joule joules", "N newton newtons", "mol mole moles"}) {
    const std::vector<std::string_view> words = split(list, ' ');
    if (std::ranges::count(words, name) > 0) return std::string(words.front());
  }
  return name;
}

/// The power of each symbol in a product such as "kg/(m^2 s)" or "kg m**-2 s-1".
std::map<std::string, double> powers_in(std::string_view units) {
  constexpr std::string_view kGaps = " *.^/()[]{}";
  std::map<std::string, double> powers;
  std::vector<double> signs{1};  // of each open bracket
  bool divides = false;
  while (!units.empty()) {
    if (const char gap = units.front(); kGaps.find(gap) != std::string_view::npos) {
      if (gap == '(') signs.push_back(std::exchange(divides, false) ? -signs.back() : signs.back());
      if (gap == ')' && signs.size() > 1) signs.pop_back();
      divides = divides || gap == '/';
      units.remove_prefix(1);
      continue;
    }
    double number = 0;
    const char* end = scan_number(units.begin(), units.end(), '.', number);
    const std::string symbol = end != nullptr ? spelling(number) : "";
    if (end == nullptr) {
      end = std::find_if(units.begin() + 1, units.end(), [&](char c) {
        return is_digit(c) || c == '-' || kGaps.find(c) != std::string_view::npos;
      });
    }
    const std::string name = symbol.empty() ? usual_symbol({units.begin(), end}) : symbol;
    units = {end, units.end()};
    if (!take_prefix(units, "**")) take_prefix(units, "^");
    take_prefix(units, "{");
    double power = 1;
    // No decimal mark, since a point multiplies.
    if (const char* after = scan_number(units.begin(), units.end(), '\0', power))
      units = {after, units.end()};
    powers[name] += (std::exchange(divides, false) ? -power : power) * signs.back();
  }
  std::erase_if(powers, [](const auto& entry) { return entry.second == 0 || entry.first == "1"; });
  return powers;
}

bool is_xarray_duration(const std::string& units) {
  return is_among(units, {"days", "hours", "minutes", "seconds", "milliseconds", "microseconds",
                          "nanoseconds"});
}

}  // namespace

std::optional<double> factor_between(const std::string& given, const std::string& known) {
  if (given.empty() || known.empty() || given == known || powers_in(given) == powers_in(known))
    return 1;
  if (!is_xarray_duration(given) || !is_xarray_duration(known)) return std::nullopt;
  const auto step = [](const std::string& units) {
    return parse_time_scale(units, "").value_or(TimeScale{0, 1}).step;
  };
  return step(given) / step(known);
}

}  // namespace bcdnet::data
