#include <algorithm>

#include "data/arrays/stored.hpp"
#include "data/cells/numbers.hpp"
#include "data/columns/instant.hpp"
#include "data/refuse.hpp"
#include "linalg/loops.hpp"

namespace bcdnet::data {
namespace {

constexpr double kNotATime = -0x1p63;  // as xarray stores it

double as_element(double x, const Element& element) {
  return element.short_float() == Declared::float32 ? static_cast<float>(x) : x;
}

/// Formats without unsigned types show one by a range that the signed type cannot hold.
bool has_unsigned_range(const Attribute& range, const Attribute& most, const Element& element) {
  const double half = std::ldexp(1, static_cast<int>(8 * element.bytes - 1));
  const Attribute& given = range.numbers.size() == 2 ? range : most;
  if (element.kind != Element::Kind::signed_integer || given.numbers.empty() || given.floating)
    return false;
  const double top = given.numbers.back();
  return given.numbers.front() >= 0 && (top >= half ? top < 2 * half : top < 0);
}

}  // namespace

void Conventions::read(const std::function<Attribute(const char*)>& attribute,
                       const Element& element, const ArrayStyle& style, const std::string& title) {
  const bool whole = element.kind != Element::Kind::floating;
  const auto numbers = [&](const char* name, std::size_t most = SIZE_MAX) {
    const Attribute found = attribute(name);
    if (const auto number = parse_number(trimmed(found.text))) return std::vector{*number};
    if (!means_missing(found.text)) refuse(title, "its attribute {} is not a number", name);
    if (found.numbers.size() > most) refuse(title, "its attribute {} has several values", name);
    return found.numbers;
  };
  const bool rarer = style.rules.knows_rarer_conventions();
  if (whole && lower_case(attribute("_Unsigned").text) == "true") {
    wrap = std::ldexp(1, 8 * element.bytes);
  } else if (rarer && whole &&
             has_unsigned_range(attribute("valid_range"), attribute("valid_max"), element)) {
    wrap = std::ldexp(1, 8 * element.bytes);
    fills.clear();  // the signed type's default is a value like any other
  }
  if (auto own = numbers("_FillValue"); !own.empty()) fills = std::move(own);
  for (const double value : numbers("missing_value")) fills.push_back(as_element(value, element));
  std::erase_if(fills, [](double fill) { return std::isnan(fill); });
  for (const double value : numbers("scale_factor", 1)) scale = value;
  for (const double value : numbers("add_offset", 1)) offset = value;
  if (style.dates)
    clock = parse_time_units(attribute("units").text, attribute("calendar").text, style.rules);
  const std::string dtype = style.dates ? attribute("dtype").text : "";  // xarray's
  truths = dtype == "bool";
  if (rarer && wrap != 0) {  // a fill may be written with either sign
    for (double& fill : fills) fill -= fill >= wrap / 2 && fill < wrap ? wrap : 0;
    for (const double fill : std::vector(fills)) fills.push_back(fill < 0 ? fill + wrap : fill);
  }
  if (style.rules.believes_declarations()) {
    read_valid_range(attribute, element, style.rules);
    read_flags(attribute, style);
  }
  double factor = style.factor;
  if (rarer && dtype.starts_with("timedelta")) {
    factor *= parse_time_scale(attribute("units").text, "").value_or(TimeScale{0, 1}).step;
    fills.push_back(kNotATime);
  }
  scale *= factor;
  offset *= factor;
}

void Conventions::read_valid_range(const Lookup& attribute, const Element& element, Rules rules) {
  const auto limit = [&](const char* name, std::size_t count, std::size_t index, bool upper) {
    const Attribute found = attribute(name);
    if (found.numbers.size() != count || std::isnan(found.numbers[index])) return;
    const double value = as_element(found.numbers[index], element);
    if (element.kind == Element::Kind::floating || !found.floating) {
      (upper ? high : low) = value < 0 ? value + wrap : value;
      return;
    }
    // A floating limit on packed integers is in the unpacked units. It and the scale are rounded,
    // which must not cost the value at the limit.
    const double rounding = 0x1p-22 * (std::abs(value) + std::abs(offset)) / std::abs(scale);
    const double slack = rules.knows_rarer_conventions() ? std::min(rounding, 0.5) : 0;
    if (upper == (scale > 0))
      high = (value - offset) / scale + slack;
    else
      low = (value - offset) / scale - slack;
  };
  limit("valid_min", 1, 0, false);
  limit("valid_max", 1, 0, true);
  limit("valid_range", 2, 0, false);
  limit("valid_range", 2, 1, true);
}

void Conventions::read_flags(const Lookup& attribute, const ArrayStyle& style) {
  std::vector<double> flags = attribute("flag_values").numbers;
  if (flags.empty() || !attribute("flag_masks").numbers.empty()) return;
  std::string meanings = attribute("flag_meanings").text;
  const bool rarer = style.rules.knows_rarer_conventions();
  if (rarer)
    std::ranges::replace_if(
        meanings, [](unsigned char c) { return c < ' '; }, ' ');
  std::vector<std::string_view> words = split(trimmed(meanings), ' ');
  if (rarer) {
    std::erase(words, "");
    const std::vector<double> stored = flags;
    for (double& flag : flags) flag += flag < 0 ? wrap : 0;
    // Beside measurements, flags mark where there is none.
    if (scale != 1 || offset != 0 ||
        std::ranges::all_of(flags, [&](double flag) { return flag < low || flag > high; })) {
      fills.insert(fills.end(), stored.begin(), stored.end());
      return;
    }
  }
  for (std::size_t i = 0; i < flags.size() && style.dates; ++i)
    categories[flags[i]] =
        words.size() == flags.size() && !meanings.empty() ? words[i] : spelling(flags[i]);
}

void Conventions::decode(std::span<double> values) const {
  if (!changes_numbers()) return;
  for (const double fill : fills) {
    for (double& value : values) value = value == fill ? kMissingValue : value;
  }
  for (double& value : values) {
    value += value < 0 ? wrap : 0;
    value = value < low || value > high ? kMissingValue : value * scale + offset;
  }
}

void Conventions::blank(std::span<float> values) const {
  const auto blank_if = [&](auto test) {
    linalg::vectorised(0, 1, [=, all = values.data(), count = values.size()](Index) {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i) all[i] = test(all[i]) ? NAN : all[i];
    });
  };
  for (const double fill : fills) {
    if (const auto single = static_cast<float>(fill); single == fill)
      blank_if([single](float x) { return x == single; });
  }
  if (low > -HUGE_VAL || high < HUGE_VAL)
    blank_if([least = low, most = high](float x) { return x < least || x > most; });
}

std::string Conventions::spell(double value) const {
  if (std::isnan(value) || value == kNotATime) return "";
  if (clock) return spell_moment_of_any_year(clock(value));
  if (truths) return value != 0 ? "True" : "False";
  return categories.contains(value) ? categories.at(value) : spelling(value);
}

}  // namespace bcdnet::data
