#include "data/grids/align.hpp"

#include <algorithm>
#include <cmath>

#include "data/cells/strings.hpp"
#include "data/grids/cell_names.hpp"
#include "data/grids/units.hpp"
#include "data/refuse.hpp"
#include "support/indices.hpp"

namespace bcdnet::data {
namespace {

using Order = std::vector<std::int64_t>;

/// Two files may round a coordinate differently, but by far less than its steps.
Order find_numbers(const std::vector<double>& wanted, const std::vector<double>& among) {
  constexpr double kShareOfStep = 1e-4;
  std::map<double, std::int64_t> sorted;
  for (const double x : among) sorted.emplace(x, std::ssize(sorted));
  double step = among.size() == 1 ? 1e-2 * std::abs(among[0]) : HUGE_VAL;
  for (auto next = sorted.begin(); std::next(next) != sorted.end(); ++next)
    step = std::min(step, std::next(next)->first - next->first);
  Order order;
  for (const double x : wanted) {
    auto near = sorted.lower_bound(x);
    if (near == sorted.end() ||
        (near != sorted.begin() && x - std::prev(near)->first < near->first - x))
      --near;
    const double y = near->first;
    const bool same = std::abs(x - y) <= kShareOfStep * step || static_cast<float>(x) == y ||
                      x == static_cast<float>(y);
    order.push_back(same ? near->second : kNoPoint);
  }
  return order;
}

bool has_names(const Field& field) {
  return std::ranges::none_of(field.axes, [](const Axis& axis) { return axis.name.empty(); });
}

std::string describe_cells(const Field& field) {
  if (field.axes.empty()) return "one value for a sample";
  return fmt::format("({})", joined(field.axes, "; ", describe_axis));
}

Shape long_sides(const Field& field) {
  Shape sizes;
  for (const Axis& axis : field.axes) {
    if (axis.size > 1) sizes.push_back(axis.size);
  }
  return sizes;
}

class Aligner {
 public:
  Aligner(const Field& own, const std::string& place, const Field& known,
          const Reference& reference)
      : own_(own), place_(place), known_(known), reference_(reference), taken_(own.axes.size()) {}

  Alignment run() {
    const std::string units = units_in(own_.attributes);
    const std::optional<double> factor = factor_between(units, units_in(known_.attributes));
    if (!factor) {
      refuse(place_, "it is in {}, but in {} it is in {}; convert the values, or correct the units",
             shown(units), reference_.title(), shown(units_in(known_.attributes)));
    }
    result_.factor = *factor;
    if (own_.axes == known_.axes) return result_;
    const Shape sides = long_sides(own_);
    const bool is_reshaped =
        own_.width() == known_.width() && sides.size() != long_sides(known_).size();
    const auto has_coordinates = [](const Field& field) {
      return std::ranges::any_of(field.axes,
                                 [](auto& a) { return a.size > 1 && a.has_coordinate(); });
    };
    if (has_names(own_) && has_names(known_) &&
        !(is_reshaped && !(has_coordinates(own_) && has_coordinates(known_)))) {
      pair_axes();
    } else if (!is_reshaped && sides != long_sides(known_)) {
      refuse_cells("");
    } else if (has_coordinates(known_)) {
      warn_of_positions();
    }
    return result_;
  }

 private:
  /// By name; the rest by their coordinates, and then in their order.
  void pair_axes() {
    result_.cells.resize(known_.axes.size());
    pair_where([](const Axis& known, const Axis& own) { return known.name == own.name; });
    pair_where([&](const Axis& known, const Axis& own) {
      return known.size > 1 && known.has_coordinate() && own.has_coordinate() &&
             order_of(known, own);
    });
    pair_where([](const Axis& known, const Axis& own) { return known.size > 1 && own.size > 1; });
    int previous = -1;
    for (std::size_t i = 0; i < known_.axes.size(); ++i) {
      const Arrangement::Side& side = result_.cells[i];
      if (known_.axes[i].size == 1) continue;
      if (side.axis == Arrangement::kLacking) refuse_cells("");
      if (side.axis < std::exchange(previous, side.axis) || !side.order.empty()) note_new_order();
    }
    for (std::size_t i = 0; i < taken_.size(); ++i) {
      if (!taken_[i] && own_.axes[i].size > 1)
        refuse_cells(fmt::format("; if {} counts samples, name it in --sample-dims",
                                 shown(own_.axes[i].name)));
    }
  }

  template <class Test>
  void pair_where(Test test) {
    for (std::size_t i = 0; i < known_.axes.size(); ++i) {
      for (std::size_t j = 0; j < taken_.size(); ++j) {
        if (result_.cells[i].axis != Arrangement::kLacking || taken_[j] ||
            !test(known_.axes[i], own_.axes[j]))
          continue;
        taken_[j] = true;
        Order order = required_order(known_.axes[i], own_.axes[j]);
        if (is_identity(order)) order.clear();
        result_.cells[i] = {static_cast<int>(j), known_.axes[i].size, std::move(order)};
      }
    }
  }

  std::optional<Order> order_of(const Axis& known, const Axis& own) const {
    // Training must not lose cells silently because its first part lacked them.
    if (own.size != known.size && !reference_.part.empty()) return std::nullopt;
    std::optional<Order> order = find_points(known, own);
    return order && std::ranges::count(*order, kNoPoint) == 0 ? order : std::nullopt;
  }

  Order required_order(const Axis& known, const Axis& own) {
    if (known.size > 1 && known.has_coordinate() && !own.has_coordinate()) warn_of_positions();
    if (std::optional<Order> order = order_of(known, own)) return *std::move(order);
    if (own.size == known.size &&
        (known.is_loose || std::ranges::count(reference_.loose, own.name) > 0))
      return indices_below(own.size);
    std::string detail;
    const Order found = find_points(known, own).value_or(Order());
    if (const auto lacking = std::ranges::find(found, kNoPoint); lacking != found.end())
      detail =
          "; it lacks " + shown(known.name + '=' + spell_points(known)[lacking - found.begin()]);
    if (own.size == known.size)
      detail += fmt::format("; --ignore {} matches them by position", as_argument({own.name}));
    refuse_cells(detail);
  }

  void note_new_order() {
    if (!result_.note.empty()) return;
    result_.note =
        fmt::format("{}: its cells are put in the order that {} has", place_, reference_.title());
  }

  void warn_of_positions() {
    result_.note = fmt::format(
        "warning: {}: it lacks the coordinates that {} has, so its cells are matched by position",
        place_, reference_.title());
  }

  [[noreturn]] void refuse_cells(const std::string& detail) const {
    refuse(place_, "it has {}, but in {} it has {}{}", describe_cells(own_), reference_.title(),
           describe_cells(known_), detail);
  }

  const Field& own_;
  const std::string& place_;
  const Field& known_;
  const Reference& reference_;
  std::vector<bool> taken_;  // by own axis
  Alignment result_;
};

}  // namespace

std::optional<Order> find_points(const Axis& wanted, const Axis& among) {
  if (!wanted.has_coordinate() || !among.has_coordinate())
    return wanted.size == among.size ? std::optional(indices_below(wanted.size)) : std::nullopt;
  const std::optional<double> factor =
      factor_between(units_in(wanted.attributes), units_in(among.attributes));
  if (!factor || wanted.texts.empty() != among.texts.empty()) return std::nullopt;
  if (factor == 1 && wanted.numbers == among.numbers && wanted.texts == among.texts)
    return indices_below(wanted.size);
  if (wanted.texts.empty()) {
    std::vector<double> numbers = wanted.numbers;
    for (double& number : numbers) number *= *factor;
    return find_numbers(numbers, among.numbers);
  }
  std::map<std::string_view, std::int64_t> indices;
  for (const std::string& text : among.texts) indices.emplace(text, std::ssize(indices));
  Order order;
  for (const std::string& text : wanted.texts)
    order.push_back(indices.contains(text) ? indices.at(text) : kNoPoint);
  return order;
}

bool is_identity(const Order& indices) { return indices == indices_below(std::ssize(indices)); }

std::string describe_axis(const Axis& axis) {
  constexpr std::size_t kMostShown = 10;
  const std::string start = axis.name.empty() ? "" : printable(axis.name) + ": ";
  if (!axis.has_coordinate()) return start + counted(axis.size, "value");
  std::vector<std::string> points = spell_points(axis);
  if (points.size() > kMostShown) {
    points.erase(points.begin() + kMostShown / 2, points.end() - 2);
    points[kMostShown / 2] = fmt::format("{} more", axis.size - kMostShown / 2 - 1);
  }
  const std::string units = units_in(axis.attributes);
  return start + joined(points, ", ", printable) + (units.empty() ? "" : ' ' + printable(units));
}

Alignment align(const Field& own, const std::string& place, const Field& known,
                const Reference& reference) {
  return Aligner(own, place, known, reference).run();
}

}  // namespace bcdnet::data
