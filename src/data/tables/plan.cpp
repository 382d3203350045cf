#include "data/tables/plan.hpp"

#include <algorithm>
#include <numeric>

#include "data/cells/strings.hpp"
#include "data/columns/names.hpp"
#include "data/refuse.hpp"
#include "data/tables/layout.hpp"

namespace bcdnet::data {
namespace {

Layout reference_layout(const std::string& path, const Heading& heading, const Request& request) {
  const Schema* schema = request.schema;
  const Source& source = request.source;
  // A group's column is ignored too, and an unknown one must not be blamed on --ignore.
  if (schema == nullptr) find_columns(path, heading, source.kept_columns, source.kept_option);
  if (schema != nullptr && schema->layout.columns > 0) return schema->layout;
  if (schema == nullptr || !source.label_columns.empty() || !source.ignored_columns.empty() ||
      !source.weight_column.empty() || !source.feature_columns.empty()) {
    return choose_layout(path, heading, source);
  }
  Layout layout;  // the model knows no columns: its features, then its labels
  layout.features.resize(schema->given_features());
  if (!schema->runs) layout.labels.resize(schema->task == Task::regression ? schema->outputs() : 1);
  std::iota(layout.features.begin(), layout.features.end(), 0);
  std::iota(layout.labels.begin(), layout.labels.end(), schema->given_features());
  layout.columns = std::ssize(layout.features) + std::ssize(layout.labels);
  return layout;
}

}  // namespace

TablePlan::TablePlan(std::string path, Heading heading, const Request& request)
    : path_(std::move(path)),
      heading_(std::move(heading)),
      request_(request),
      reference_(reference_layout(path_, heading_, request)),
      layout_(request.schema == nullptr ? reference_
                                        : match_layout(path_, heading_, reference_, request)) {
  if (request.schema != nullptr) return;
  const auto add = [&](const std::vector<std::string>& given, const char* option) {
    const Columns columns = find_columns(path_, heading_, given, option);
    wanted_.insert(columns.begin(), columns.end());
  };
  add(request.source.categorical_columns, "--categorical");
  categorical_ = wanted_;
  categorical_.insert(heading_.nominal.begin(), heading_.nominal.end());
  add(request.source.included_columns, "--include");
  add(request.source.feature_columns, "--features");
  add(request.source.state_columns, "--advance");
}

Layout TablePlan::layout_of(const std::string& path, const Heading& heading) const {
  if (path == path_ || (heading.cells && heading.columns == heading_.columns)) return layout_;
  if (heading.columns == 0) return {};
  Layout layout = match_layout(path, heading, reference_, request_);
  if ((request_.schema == nullptr &&
       layout.columns - index_columns(heading) != layout_.columns - index_columns(heading_)) ||
      layout.labels.size() != layout_.labels.size() ||
      layout.weights.size() != layout_.weights.size() ||
      layout.derivatives.size() != layout_.derivatives.size()) {
    refuse(path, "its columns are not those of {}", path_);
  }
  return layout;
}

TablePlan::Columns TablePlan::kept_of(const std::string& path, const Heading& heading) const {
  if (heading.columns == 0) return {};
  return find_columns(path, heading, request_.source.kept_columns, request_.source.kept_option);
}

void TablePlan::start(RawShard& raw) const {
  raw = {};
  raw.known.layout = layout_;
  request_.prepare(raw);
  for (const auto& [cells, columns] : groups(raw, layout_)) {
    cells->one_array = false;
    cells->has_coordinates = !heading_.aliases.empty();
    for (const std::int64_t column : *columns) {
      if (categorical_.contains(column)) cells->categorical.insert(cells->width);
      if (heading_.types.contains(column))
        cells->declare(cells->width, request_.believed(heading_.types.at(column)));
      if (wanted_.contains(column)) cells->wanted.insert(cells->width);
      cells->names.push_back(heading_.name(column));
      ++cells->width;
    }
  }
  for (const std::string& item : request_.source.kept_columns) {
    const Columns columns = find_columns(path_, heading_, {item}, request_.source.kept_option);
    raw.kept_widths.push_back(std::ssize(columns));
    // As a model of bcdnet 0.3 would, unless the item itself has coordinates.
    const bool by_position = !heading_.aliases.empty() && request_.schema != nullptr &&
                             request_.schema->grid.stores_positions &&
                             (!item.ends_with(']') || item == heading_.aliases[columns[0]]);
    for (const std::int64_t column : columns)
      raw.kept_names.push_back(by_position ? heading_.aliases[column] : heading_.name(column));
  }
}

void TablePlan::announce(const std::string& dialect, RawShard& raw) const {
  const auto note = [&](const std::string& text) { request_.notify(path_ + ": " + text); };
  if (request_.schema != nullptr) {
    if (heading_.names.empty() != reference_.names.empty()) note("columns are matched by position");
    for (std::size_t i = 0;
         i < layout_.features.size() && !heading_.names.empty() && !reference_.names.empty(); ++i) {
      const std::string& given = heading_.names[layout_.features[i]];
      const std::string& known = reference_.names[reference_.features[i]];
      const auto is_alias = [](const std::vector<std::string>& aliases, auto column, auto& name) {
        return !aliases.empty() && aliases[column] == name;
      };
      if (given != known && !is_alias(heading_.aliases, layout_.features[i], known) &&
          !is_alias(reference_.aliases, reference_.features[i], given))
        request_.notify(Note::of_change(
            fmt::format("{}: column {} is taken for {}", path_, shown(given), shown(known))));
    }
    return;
  }
  for (std::int64_t column = 0; column < index_columns(heading_); ++column) {
    if (!wanted_.contains(column)) raw.left_out[column] = "left out as an index";
  }
  if (!raw.left_out.empty()) note("the unnamed first column is an index, not a feature");
  if (!request_.source.state_columns.empty()) return note(dialect);
  note(fmt::format("{}; the label is column {}", dialect, shown_list(raw.labels.names)));
  if (!request_.source.label_columns.empty() || heading_.last_labels > 0) return;
  for (const std::string& name : raw.features.names) {
    if (!is_named_as_label(name)) continue;
    request_.notify(
        fmt::format("warning: {}: column {} is a feature; if it is the label, pass "
                    "--label {}",
                    path_, shown(name), as_argument({name})));
  }
}

}  // namespace bcdnet::data
