#include "data/tables/layout.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "data/cells/numbers.hpp"
#include "data/cells/unicode.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

using Columns = std::vector<std::int64_t>;

std::string loose_key(const std::string& name) {
  return replaced(replaced(folded(name), ' ', ""), '_', "");
}

class NameIndex {
 public:
  explicit NameIndex(const std::vector<std::string>& names) {
    for (std::int64_t column = 0; column < std::ssize(names); ++column) {
      exact_[composed(names[column])].push_back(column);
      if (names[column].ends_with(']'))
        arrays_[names[column].substr(0, names[column].rfind('['))].push_back(column);
      folded_[folded(names[column])].push_back(column);
    }
  }

  /// Case matters only if some column has exactly this name.
  const Columns& find(const std::string& name) const {
    static const Columns none;
    if (const auto found = exact_.find(composed(name)); found != exact_.end()) return found->second;
    const auto found = folded_.find(folded(name));
    return found == folded_.end() ? none : found->second;
  }

  /// The columns NAME[0], NAME[1] and so on.
  Columns find_array(const std::string& name) const {
    return arrays_.contains(name) && !exact_.contains(name) ? arrays_.at(name) : Columns();
  }

 private:
  std::map<std::string, Columns> arrays_;
  std::map<std::string, Columns> exact_;
  std::map<std::string, Columns> folded_;
};

Layout match_by_name(const std::string& path, const Heading& head, const Layout& reference,
                     const Request& request) {
  const NameIndex here(head.names);
  const NameIndex there(reference.names);
  const NameIndex by_position(head.aliases);
  const LooseNames respelled(head.names, reference.names);
  std::vector<bool> taken(head.columns);
  std::vector<std::string> absent;
  const auto find_all = [&](const Columns& wanted) {
    Columns found;
    absent.clear();
    for (const std::int64_t column : wanted) {
      const std::string& name = reference.names[column];
      Columns matches = here.find(name);
      // Only one side may go by position, or cells that lie elsewhere would be taken for these.
      if (matches.empty() && reference.aliases.empty()) matches = by_position.find(name);
      if (matches.empty() && !reference.aliases.empty() && head.aliases.empty())
        matches = here.find(reference.aliases[column]);
      if (matches.empty() && request.schema != nullptr) {
        if (const auto loose = respelled.find(name)) matches = {*loose};
      }
      const Columns& namesakes = there.find(name);
      if (matches.size() > namesakes.size()) refuse(path, "two columns are named {}", shown(name));
      const auto nth = std::ranges::lower_bound(namesakes, column) - namesakes.begin();
      if (nth >= std::ssize(matches) || taken[matches[nth]]) {
        absent.push_back(name);
        continue;
      }
      found.push_back(matches[nth]);
      taken[found.back()] = true;
    }
    return found;
  };
  const auto refuse_absent = [&](std::string_view role) {
    refuse(path, "it lacks the {} {}{}; its columns are {}", role, shown_list(absent),
           role == "label" && request.schema != nullptr ? ", so only predict can read it" : "",
           shown_list(head.names));
  };

  Layout layout{head.columns, head.names, find_all(reference.features), {}, {}};
  if (!absent.empty()) refuse_absent("feature");
  if (request.labels == LabelUse::unused) return layout;
  layout.weights = find_all(reference.weights);
  layout.labels = find_all(reference.labels);
  if (absent.empty()) return layout;
  const bool renamed = std::ranges::any_of(request.source.label_columns, [&](const auto& name) {
    return !here.find(name).empty() || parse_integer(name);
  });
  const auto is_feature = [&](auto column) {
    return std::ranges::count(layout.features, column) > 0;
  };
  // A position that named the label in a wider file names something else here.
  const bool optional = request.labels == LabelUse::if_present && request.schema != nullptr;
  if (optional && (!renamed || head.columns < reference.columns)) {
    layout.labels.clear();
    return layout;
  }
  if (!renamed) refuse_absent("label");
  layout.labels = find_columns(path, head, request.source.label_columns, "--label");
  if (std::ranges::any_of(layout.labels, is_feature)) refuse_absent("label");
  return layout;
}

/// `reference` without some of its columns, starting at column `first`.
Layout reduced_layout(const Layout& reference, std::int64_t first, bool labels, bool weights,
                      bool ignored, bool identifiers) {
  Columns position(reference.columns, ignored ? 1 : 0);
  for (const std::int64_t column : reference.identifiers) position[column] = identifiers ? 1 : 0;
  for (const std::int64_t column : reference.features) position[column] = 1;
  for (const std::int64_t column : reference.labels) position[column] = labels ? 1 : 0;
  for (const std::int64_t column : reference.weights) position[column] = weights ? 1 : 0;
  Layout layout;
  layout.columns = std::accumulate(position.begin(), position.end(), first);
  std::exclusive_scan(position.begin(), position.end(), position.begin(), first);
  const auto moved = [&](Columns columns) {
    for (std::int64_t& column : columns) column = position[column];
    return columns;
  };
  layout.features = moved(reference.features);
  if (labels) layout.labels = moved(reference.labels);
  if (weights) layout.weights = moved(reference.weights);
  return layout;
}

/// The ways in which a file of this width could have left out columns of `reference`.
std::vector<Layout> fitting_layouts(const Heading& head, const Layout& reference, LabelUse use,
                                    bool identifiers, bool may_have_labels) {
  std::vector<Layout> fitting;
  for (const bool labels : {true, false}) {
    if (labels && !may_have_labels) continue;
    if (!labels && use == LabelUse::required) break;
    if (!labels && use == LabelUse::if_present && !fitting.empty()) break;
    for (const auto& [weights, ignored] : {std::pair(true, true), {true, false}, {false, false}}) {
      Layout layout =
          reduced_layout(reference, index_columns(head), labels, weights, ignored, identifiers);
      if (layout.columns >= head.columns && layout.columns <= head.fields) {
        fitting.push_back(std::move(layout));
      }
    }
  }
  return fitting;
}

Layout match_by_position(const std::string& path, const Heading& head, const Layout& reference,
                         const Request& request) {
  const LabelUse use = request.schema == nullptr ? LabelUse::required : request.labels;
  // The user never asked to leave the identifiers out, so most likely they are still there.
  const bool labels = request.source.table == nullptr || head.last_labels > 0;
  std::vector<Layout> fitting = fitting_layouts(head, reference, use, true, labels);
  if (fitting.empty()) fitting = fitting_layouts(head, reference, use, false, labels);
  if (fitting.empty()) fitting = fitting_layouts(head, reference, use, true, true);
  if (fitting.empty()) {
    refuse(path, "it has {}, and {} and {} are expected", counted(head.columns, "column"),
           counted(std::ssize(reference.features) + std::ssize(reference.identifiers), "feature"),
           counted(std::ssize(reference.labels), "label"));
  }
  Layout layout = fitting.front();
  for (const Layout& other : fitting) {
    if (other.features == layout.features) continue;
    refuse(path, "cannot tell which of its {} are the features; give it the training data's {}",
           counted(head.fields, "column"), reference.names.empty() ? "columns" : "header");
  }
  if (use == LabelUse::unused) {
    layout.labels.clear();
    layout.weights.clear();
  }
  return layout;
}

/// None unless all are there, and serve nothing else.
Columns spare_columns(const Layout& layout, const std::vector<std::string>& given,
                      Heading head = {}) try {
  head.columns = layout.columns;
  head.names = layout.names;
  Columns columns = find_columns("", head, given, "");
  for (const Columns* used : {&layout.features, &layout.labels, &layout.weights}) {
    if (std::ranges::find_first_of(columns, *used) != columns.end()) return {};
  }
  return columns;
} catch (const InputError&) {
  return {};
}

/// A name or position means first of all what it means in the training data.
Columns match_derivatives(const Heading& head, Layout layout, const Layout& reference,
                          const std::vector<std::string>& given) {
  layout.names = head.names;
  layout.columns = head.columns;
  Columns known = spare_columns(reference, given);
  if (known.empty()) return spare_columns(layout, given, head);
  if (head.names.empty() || reference.names.empty()) {
    const std::int64_t first = index_columns(head);
    if (head.fields < first + reference.columns) return spare_columns(layout, given);
    for (std::int64_t& column : known) column += first;
    return known;
  }
  std::vector<std::string> names;
  for (const std::int64_t column : known) names.push_back(reference.names[column]);
  return spare_columns(layout, names);
}

/// The first of the usual names that the heading has. A T is more likely a temperature.
Columns clock_by_name(const Heading& head, const NameIndex& index) {
  for (const char* name :
       {"time", "times", "timestamp", "datetime", "date", "t", "timestep", "step"}) {
    const Columns& found = index.find(name);
    if (found.size() == 1 && head.names[found[0]] != "T") return found;
  }
  return {};
}

}  // namespace

Columns find_columns(const std::string& path, const Heading& head,
                     const std::vector<std::string>& given, const char* option) {
  if (given.empty()) return {};
  const NameIndex index(head.names);
  Columns columns;
  for (const std::string& name : given) {
    const Columns array = head.cells ? head.cells(name, option) : index.find_array(name);
    columns.insert(columns.end(), array.begin(), array.end());
    if (!array.empty()) continue;
    if (name == kClockColumn) {
      std::ranges::copy(clock_by_name(head, index), std::back_inserter(columns));
      continue;
    }
    const Columns& named = index.find(name);
    const std::int64_t position = parse_integer(name).value_or(0);
    if (named.size() > 1) {
      refuse(path, "{} {}: several columns have that name; give a position", option, shown(name));
    }
    if (named.empty() && (position == 0 || position > head.columns || position < -head.columns)) {
      refuse(path, "{} {}: no such column; positions run from 1 to {}, and {}", option, shown(name),
             head.columns,
             head.names.empty() ? "there is no header" : "the names are " + shown_list(head.names));
    }
    const std::int64_t by_position = position > 0 ? position - 1 : head.columns + position;
    columns.push_back(named.empty() ? by_position : named.front());
  }
  return columns;
}

LooseNames::LooseNames(const std::vector<std::string>& names,
                       const std::vector<std::string>& known) {
  const std::set<std::string_view> taken(known.begin(), known.end());
  for (std::int64_t i = 0; i < std::ssize(names); ++i) {
    if (!taken.contains(names[i])) positions_.emplace(loose_key(names[i]), i);
  }
}

std::optional<std::int64_t> LooseNames::find(const std::string& name) const {
  if (positions_.count(loose_key(name)) != 1) return std::nullopt;
  return positions_.find(loose_key(name))->second;
}

std::int64_t index_columns(const Heading& head) {
  const auto unnamed = [](const std::string& name) {
    return name.empty() || name.starts_with("Unnamed: ");
  };
  return std::ranges::find_if_not(head.names, unnamed) - head.names.begin();
}

Layout choose_layout(const std::string& path, const Heading& head, const Source& source) {
  std::vector<const char*> claimed_by(head.columns);
  const auto claim = [&](const std::vector<std::string>& given, const char* option) {
    Columns columns = find_columns(path, head, given, option);
    for (const std::int64_t column : columns) {
      if (claimed_by[column] != nullptr) {
        const bool group = is_among("--group", {claimed_by[column], option});
        refuse(path, "column {} is named by {} and again by {}{}", column + 1, claimed_by[column],
               option,
               group
                   ? "; the column of the groups only divides the rows, and can serve nothing else"
                   : "");
      }
      claimed_by[column] = option;
    }
    return columns;
  };
  Layout layout{head.columns, head.names, {}, claim(source.label_columns, "--label"), {}};
  for (std::int64_t column = head.columns - head.last_labels; column < head.columns; ++column) {
    if (!source.label_columns.empty()) refuse(path, "it comes with its labels; leave out --label");
    claimed_by[column] = "--label";
    layout.labels.push_back(column);
  }
  if (!source.weight_column.empty()) layout.weights = claim({source.weight_column}, "--weight");
  if (layout.weights.size() > 1) refuse(path, "--weight takes one column, and not an array");
  layout.derivatives = claim(source.derivative_columns, "--derivatives");
  for (const std::string& name : source.ignored_columns)
    claim({name}, name == source.group_column ? "--group" : "--ignore");
  Columns chosen = claim(source.feature_columns, "--features");
  Columns included = find_columns(path, head, source.included_columns, "--include");
  for (const std::int64_t column : find_columns(path, head, source.state_columns, "--advance")) {
    if (std::ranges::count(chosen, column) > 0) continue;
    if (claimed_by[column] != nullptr)
      refuse(path, "column {} is named by {} and again by --advance", column + 1,
             claimed_by[column]);
    if (!source.feature_columns.empty()) chosen.push_back(column);
    included.push_back(column);
  }
  for (const std::string& item : source.kept_columns) {
    if (item != kClockColumn) continue;
    for (const std::int64_t clock : find_columns(path, head, {item}, "--advance")) {
      if (std::ranges::count(included, clock) == 0) claimed_by[clock] = "--advance";
    }
  }
  const bool needs_label = source.state_columns.empty();
  const std::int64_t first = index_columns(head);
  layout.aliases = head.aliases;
  for (std::int64_t column = 0; column < head.columns - head.last_paired; ++column) {
    const bool index = column < first && std::ranges::count(included, column) == 0;
    if (claimed_by[column] == nullptr && !index) layout.features.push_back(column);
  }
  if (needs_label && layout.labels.empty() && !layout.features.empty()) {
    layout.labels.push_back(layout.features.back());
    layout.features.pop_back();
  }
  if (!chosen.empty()) {
    if (needs_label && layout.labels.empty())
      refuse(path, "--features leaves no column for the label");
    // Derivatives go by the order of --features: that of an archive's variables is hard to know.
    if (layout.derivatives.empty()) std::ranges::sort(chosen);
    layout.features = chosen;
  }
  if (layout.features.empty()) {
    refuse(path, "it has {}, and none is left as a feature beside the label{}",
           counted(head.columns, "column"),
           head.columns == 1 ? "; separate columns by commas, semicolons, tabs or '|'" : "");
  }
  return layout;
}

Layout match_layout(const std::string& path, const Heading& head, const Layout& reference,
                    const Request& request) {
  Layout layout = head.names.empty() || reference.names.empty()
                      ? match_by_position(path, head, reference, request)
                      : match_by_name(path, head, reference, request);
  const std::string& weight = request.source.weight_column;
  if (!weight.empty() && reference.weights.empty() && request.labels != LabelUse::unused) {
    layout.weights = find_columns(path, head, {weight}, "--weight");
    if (std::ranges::count(layout.features, layout.weights[0]) > 0 ||
        std::ranges::count(layout.labels, layout.weights[0]) > 0) {
      refuse(path, "--weight {}: that column is a feature or label of the model", shown(weight));
    }
  }
  if (!layout.labels.empty() && !request.source.derivative_columns.empty()) {
    layout.derivatives =
        match_derivatives(head, layout, reference, request.source.derivative_columns);
    for (const std::int64_t column : layout.derivatives)
      layout.columns = std::max(layout.columns, column + 1);
  }
  return layout;
}

}  // namespace bcdnet::data
