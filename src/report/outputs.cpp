#include "report/outputs.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/indices.hpp"

namespace bcdnet::report {
namespace {

constexpr std::int64_t kShortestProfile = 5;

OutputLabel label_of_cell(const data::Field& field, std::int64_t cell) {
  OutputLabel label{data::units_in(field.attributes)};
  // The points of a coordinate of names, such as species, are in no order.
  if (field.axes.size() != 1 || !field.axes[0].texts.empty() || field.width() < kShortestProfile)
    return label;
  const data::Axis& axis = field.axes[0];
  const std::string units = data::units_in(axis.attributes);
  label.variable = field.name;
  label.axis = (axis.name.empty() ? "position" : axis.name) + (units.empty() ? "" : ", " + units);
  label.coordinate = axis.numbers.empty() ? static_cast<double>(cell) : axis.numbers[cell];
  return label;
}

}  // namespace

std::vector<OutputLabel> output_labels(const data::Schema& schema) {
  std::vector<OutputLabel> labels(schema.targets.size());
  const std::vector<data::Field>& fields = schema.grid.fields;
  if (schema.layout.columns == 0) {  // an array of targets
    const std::string units = fields.size() == 2 ? data::units_in(fields[1].attributes) : "";
    const bool is_described = fields.size() == 2 && fields[1].width() == std::ssize(labels) &&
                              fields[1].axes.size() == 1 && fields[1].axes[0].has_coordinate();
    for (std::int64_t k = 0; k < std::ssize(labels); ++k) {
      labels[k] = is_described ? label_of_cell(fields[1], k) : OutputLabel{units};
      if (!is_described && std::ssize(labels) > 2 * kShortestProfile)
        labels[k] = {units, "the outputs", "output", static_cast<double>(k + 1)};
    }
    return labels;
  }
  for (std::size_t k = 0; k < std::min(labels.size(), schema.layout.labels.size()); ++k) {
    std::int64_t cell = schema.layout.labels[k];
    auto field = fields.begin();
    for (; field != fields.end() && cell >= field->width(); ++field) cell -= field->width();
    if (field != fields.end()) labels[k] = label_of_cell(*field, cell);
  }
  return labels;
}

std::vector<std::size_t> worst_targets(const model::Evaluation& evaluation, std::size_t count) {
  std::vector<std::size_t> order = indices_below<std::size_t>(evaluation.targets.size());
  std::erase_if(order, [&](std::size_t k) { return !evaluation.targets[k].varies(); });
  std::ranges::stable_sort(order, std::greater(),
                           [&](std::size_t k) { return evaluation.targets[k].relative_rmse(); });
  order.resize(std::min(count, order.size()));
  return order;
}

std::vector<std::string> table_of_outputs(const model::Evaluation& evaluation,
                                          const data::Schema& schema) {
  constexpr std::size_t kMostRows = 12;
  const std::vector<std::size_t> order = worst_targets(evaluation, evaluation.targets.size());
  if (evaluation.targets.size() < 2 || order.empty()) return {};
  const std::vector<OutputLabel> labels = output_labels(schema);
  const auto row = [](auto... cells) {
    return fmt::format("  {:>10.4}  {:>11.4}  {:>9.3}  {}", cells...);
  };
  std::vector<std::string> lines{"        RMSE     baseline      ratio  output, worst first"};
  for (const std::size_t k : std::span(order).first(std::min(order.size(), kMostRows))) {
    const model::TargetError& error = evaluation.targets[k];
    const std::string& units = labels[k].units;
    lines.push_back(row(error.rmse, error.deviation, error.relative_rmse(),
                        schema.targets[k] + (units.empty() ? "" : ", in " + units)));
  }
  if (order.size() <= kMostRows) return lines;
  lines.push_back(fmt::format(
      "  of all {} outputs, the median ratio is {:.3g} and the best {:.3g}; summary.json has each",
      order.size(), evaluation.targets[order[order.size() / 2]].relative_rmse(),
      evaluation.targets[order.back()].relative_rmse()));
  return lines;
}

}  // namespace bcdnet::report
