#include "data/grids/cell_names.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "data/arrays/block.hpp"
#include "data/cells/numbers.hpp"
#include "data/columns/typed.hpp"
#include "support/indices.hpp"

namespace bcdnet::data {
namespace {

using Indices = std::vector<std::int64_t>;

/// "H2O2" speaks for itself. "850" would pass for a position.
bool stands_alone(const Axis& axis, const std::string& point) {
  return !axis.texts.empty() && !axis.holds_dates && !parse_number(point);
}

std::optional<std::int64_t> point_named(const Axis& axis, std::string_view text) {
  const bool is_marked = take_prefix(text, axis.name + '=');
  if (!is_marked && axis.texts.empty()) return std::nullopt;
  const std::vector<std::string> points = spell_points(axis);
  auto found = std::ranges::find(points, trimmed(text));
  if (const auto number = parse_number(trimmed(text)); number && found == points.end()) {
    const auto exact = std::ranges::find(axis.numbers, *number);
    found = exact != axis.numbers.end()
                ? points.begin() + (exact - axis.numbers.begin())
                : std::ranges::find_if(points, [&](auto& p) { return parse_number(p) == number; });
  }
  return found == points.end() ? std::nullopt : std::optional(found - points.begin());
}

Indices cells_named(const Field& field, std::string_view inner) {
  if (const auto position = parse_integer(inner))
    return *position >= 0 && *position < field.width() ? Indices{*position} : Indices();
  std::vector<std::optional<std::int64_t>> fixed(field.axes.size());
  std::string pending;  // a coordinate may hold commas
  for (const std::string_view piece : split(inner, ',')) {
    pending += piece;
    std::size_t i = 0;
    while (i < fixed.size() &&
           (fixed[i] || !(fixed[i] = point_named(field.axes[i], trimmed(pending)))))
      ++i;
    pending = i < fixed.size() ? "" : pending + ',';
  }
  if (!pending.empty()) return {};
  std::vector<Indices> sides(fixed.size());
  std::int64_t stride = 1;
  for (std::size_t i = fixed.size(); i-- > 0; stride *= field.axes[i].size) {
    for (std::int64_t point = 0; point < field.axes[i].size; ++point) {
      if (point == fixed[i].value_or(point)) sides[i].push_back(point * stride);
    }
  }
  return offsets_in_box(sides);
}

}  // namespace

std::vector<std::string> spell_points(const Axis& axis) {
  constexpr int kDigitsOfFloat = 7;
  constexpr int kDigitsOfDouble = 17;
  if (!axis.texts.empty()) return axis.texts;
  std::vector<std::string> points(axis.size);
  for (int digits = kDigitsOfFloat; digits <= kDigitsOfDouble; ++digits) {
    for (std::int64_t i = 0; i < axis.size; ++i) {
      const double x = axis.numbers.empty() ? static_cast<double>(i) : axis.numbers[i];
      points[i] = x == std::floor(x) && std::abs(x) < 0x1p53 ? spelling(x)
                                                             : fmt::format("{:.{}g}", x, digits);
    }
    if (std::set(points.begin(), points.end()).size() == points.size()) break;
  }
  return points;
}

std::vector<std::string> cell_names(const Field& field) {
  const auto names_cells = [](const Axis& axis) { return axis.size > 1 && axis.has_coordinate(); };
  if (std::ranges::none_of(field.axes, names_cells)) return cell_names_by_position(field);
  std::vector<std::string> names{as_word(field.name) + '['};
  for (const Axis& axis : field.axes) {
    if (axis.size == 1) continue;
    std::vector<std::string> points = spell_points(axis);
    for (std::string& point : points)
      point = (stands_alone(axis, point) ? "" : axis.name + '=') + point + ',';
    for (const std::string& start : std::exchange(names, {})) {
      for (const std::string& point : points) names.push_back(start + point);
    }
  }
  for (std::string& name : names) name.back() = ']';
  return names;
}

std::vector<std::string> cell_names_by_position(const Field& field) {
  std::vector<std::string> names;
  for (std::int64_t i = 0, width = field.width(); i < width; ++i)
    names.push_back(as_word(width == 1 ? field.name : item_name(field.name, i)));
  return names;
}

std::vector<std::int64_t> columns_named(const Grid& grid, const std::string& item,
                                        bool prefers_paired) {
  for (const bool paired : {prefers_paired, !prefers_paired}) {
    for (const bool whole : {true, false}) {
      std::int64_t first = 0;
      for (auto field = grid.fields.begin(); field != grid.fields.end();
           first += field++->width()) {
        std::string_view inner = item;
        if (field->is_paired != paired || !take_prefix(inner, as_word(field->name))) continue;
        Indices cells = indices_below(whole && inner.empty() ? field->width() : 0);
        if (!whole && take_prefix(inner, "[") && take_suffix(inner, "]"))
          cells = cells_named(*field, inner);
        for (std::int64_t& cell : cells) cell += first;
        if (!cells.empty()) return cells;
      }
    }
  }
  return {};
}

std::string variable_named(const std::vector<std::string>& variables, const std::string& item) {
  for (std::size_t end = item.size(); end != std::string::npos && end > 0;
       end = item.ends_with(']') ? item.rfind('[', end - 1) : std::string::npos) {
    if (std::ranges::count(variables, item.substr(0, end)) > 0) return item.substr(0, end);
  }
  return "";
}

}  // namespace bcdnet::data
