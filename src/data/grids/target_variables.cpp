#include "data/grids/target_variables.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "data/cells/numbers.hpp"
#include "support/indices.hpp"

namespace bcdnet::data {
namespace {

TargetVariable whole_variable(Field field) {
  std::vector<std::int64_t> places = indices_below(field.width());
  return {std::move(field), std::move(places)};
}

/// Those fields of a table that hold one of its labels.
std::vector<TargetVariable> labelled_fields(const Schema& schema) {
  std::map<std::int64_t, std::int64_t> place_of_column;
  std::int64_t place = 0;
  for (const std::int64_t column : schema.layout.labels) {
    while (schema.empty_targets.contains(place)) ++place;
    place_of_column[column] = place++;
  }
  std::vector<TargetVariable> variables;
  std::int64_t first = 0;
  for (const Field& field : schema.grid.fields) {
    const auto begin = place_of_column.lower_bound(first);
    const auto end = place_of_column.lower_bound(first + field.width());
    if (begin != end) {
      variables.push_back({field, std::vector(field.width(), TargetVariable::kNoTarget)});
      for (auto cell = begin; cell != end; ++cell)
        variables.back().places[cell->first - first] = cell->second;
    }
    first += field.width();
  }
  return variables;
}

std::vector<TargetVariable> known_variables(const Schema& schema) {
  const std::vector<Field>& fields = schema.grid.fields;
  if (schema.layout.columns > 0) return labelled_fields(schema);
  if (fields.size() < 2 || (schema.task == Task::regression &&
                            fields[1].width() != std::ssize(schema.predicted_names())))
    return {};
  return {whole_variable(fields[1])};
}

Axis axis_of_classes(const std::vector<std::string>& labels) {
  Axis axis{"class", std::ssize(labels)};
  for (const std::string& label : labels) {
    const std::optional<double> number = parse_number(label);
    if (number && spelling(*number) == label) axis.numbers.push_back(*number);
  }
  if (axis.numbers.size() == labels.size()) return axis;
  axis.numbers.clear();
  axis.texts = labels;
  return axis;
}

}  // namespace

std::vector<Dimension> TargetVariable::dimensions_with(
    const std::vector<Dimension>& samples) const {
  std::vector<Dimension> all = samples;
  for (const Axis& axis : field.axes) all.push_back({axis.name, axis.size});
  // Sample dimensions that training lacked come first, and such axes last.
  std::ranges::stable_sort(all, {}, [&](const Dimension& one) {
    const auto found = std::ranges::find(field.dimensions, one.name);
    const bool is_new = found == field.dimensions.end() && std::ranges::count(samples, one) > 0;
    return is_new ? -1 : found - field.dimensions.begin();
  });
  return all;
}

std::vector<TargetVariable> target_variables(const Schema& schema) {
  std::vector<TargetVariable> variables = known_variables(schema);
  if (schema.task == Task::classification) {
    const Layout& layout = schema.layout;
    Field field{layout.names.empty() ? "prediction" : layout.names[layout.labels.front()]};
    if (!variables.empty()) field = variables.front().field;
    field.axes = {axis_of_classes(schema.labels)};
    return {whole_variable(std::move(field))};
  }
  for (TargetVariable& variable : variables) {
    for (std::size_t i = 0; i < variable.field.axes.size(); ++i) {
      std::string& name = variable.field.axes[i].name;
      if (name.empty()) name = fmt::format("{}_dim_{}", variable.field.name, i);
    }
  }
  if (!variables.empty()) return variables;
  for (const std::string& name : schema.predicted_names())
    variables.push_back({{name}, {std::ssize(variables)}});
  return variables;
}

}  // namespace bcdnet::data
