#include <algorithm>

#include "data/arrays/stored.hpp"
#include "data/cells/numbers.hpp"
#include "data/columns/instant.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {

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
  const auto as_element = [&](double x) {
    return !whole && element.bytes == 4 ? static_cast<float>(x) : x;
  };
  if (whole && lower_case(attribute("_Unsigned").text) == "true")
    wrap = std::ldexp(1, 8 * element.bytes);
  if (auto own = numbers("_FillValue"); !own.empty()) fills = std::move(own);
  for (const double value : numbers("missing_value")) fills.push_back(as_element(value));
  std::erase_if(fills, [](double fill) { return std::isnan(fill); });
  for (const double value : numbers("scale_factor", 1)) scale = value;
  for (const double value : numbers("add_offset", 1)) offset = value;
  if (style.dates)
    clock = parse_time_units(attribute("units").text, attribute("calendar").text, style.rules);
  truths = style.dates && attribute("dtype").text == "bool";
  if (!style.rules.believes_declarations()) return;

  const auto limit = [&](const char* name, std::size_t count, std::size_t index, bool upper) {
    const Attribute found = attribute(name);
    if (found.numbers.size() != count || std::isnan(found.numbers[index])) return;
    const double value = as_element(found.numbers[index]);
    // A floating limit on packed integers is in the unpacked units.
    if (whole && found.floating)
      (upper == (scale > 0) ? high : low) = (value - offset) / scale;
    else
      (upper ? high : low) = value < 0 ? value + wrap : value;
  };
  limit("valid_min", 1, 0, false);
  limit("valid_max", 1, 0, true);
  limit("valid_range", 2, 0, false);
  limit("valid_range", 2, 1, true);
  const std::vector<double> flags = attribute("flag_values").numbers;
  const std::string meanings = attribute("flag_meanings").text;
  const std::vector<std::string_view> words = split(trimmed(meanings), ' ');
  if (!style.dates || !attribute("flag_masks").numbers.empty()) return;
  for (std::size_t i = 0; i < flags.size(); ++i)
    categories[flags[i]] =
        words.size() == flags.size() && !meanings.empty() ? words[i] : spelling(flags[i]);
}

void Conventions::append(std::vector<double> values, Cells& cells) const {
  if (changes_numbers()) {
    for (double& value : values) {
      const bool filled = std::ranges::count(fills, value) > 0;
      if (value < 0) value += wrap;
      value = filled || value < low || value > high ? kMissingValue : value * scale + offset;
    }
  }
  if (!clock && !truths && categories.empty()) {
    cells.values.append(values);
    cells.rows += std::ssize(values) / cells.width;
    return;
  }
  const auto spell = [&](double value) -> std::string {
    if (std::isnan(value) || value == -0x1p63) return "";  // xarray's "not a time"
    if (clock) return spell_moment(clock(value));
    if (truths) return value != 0 ? "True" : "False";
    return categories.contains(value) ? categories.at(value) : spelling(value);
  };
  std::vector<std::string> texts(values.size());
  std::ranges::transform(values, texts.begin(), spell);
  cells.append_texts(texts);
}

}  // namespace bcdnet::data
