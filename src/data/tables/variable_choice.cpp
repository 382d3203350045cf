#include "data/tables/variable_choice.hpp"

#include <algorithm>

#include "data/cells/strings.hpp"
#include "data/grids/cell_names.hpp"
#include "data/grids/dimensions_text.hpp"
#include "data/grids/pairs.hpp"
#include "data/grids/roles.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"
#include "data/tables/layout.hpp"

namespace bcdnet::data {
namespace {

using Names = std::vector<std::string>;

bool lists(const Names& names, const std::string& name) {
  return std::ranges::find(names, name) != names.end();
}

Names all_of_lists(std::initializer_list<Names> parts) {
  Names all;
  for (const Names& part : parts)
    std::ranges::copy_if(part, std::back_inserter(all), [](auto& name) { return !name.empty(); });
  return all;
}

bool has_named_layout(const Request& request) {
  return request.schema != nullptr && !request.schema->layout.names.empty();
}

/// As `present` spells it, if it has that variable.
std::string respelled_in(const Names& present, const Names& known, const std::string& name) {
  if (lists(present, name)) return name;
  const std::optional<std::int64_t> loose = LooseNames(present, known).find(name);
  return loose ? present[*loose] : name;
}

/// The variables behind some of the model's columns.
Names variables_behind(const Layout& layout, const std::vector<std::int64_t>& columns,
                       const Names& present) {
  Names variables;
  std::string previous;
  for (const std::int64_t column : columns) {
    std::string name = (layout.aliases.empty() ? layout.names : layout.aliases)[column];
    if (name.ends_with(']') && !lists(present, name))
      name.resize(std::min(name.rfind('['), name.size()));
    if (name != std::exchange(previous, name) || variables.empty())
      variables.push_back(respelled_in(present, layout.names, name));
  }
  return variables;
}

bool has_dimension(const Archive& archive, const std::string& variable, const std::string& name) {
  return std::ranges::count(archive.dimensions_of(variable), name, &Dimension::name) > 0;
}

class VariableChooser {
 public:
  VariableChooser(PartArchives& first, const Request& request)
      : request_(request),
        source_(request.source),
        first_(first),
        data_(first.data),
        labels_(first.labels ? *first.labels : first.data),
        heeds_grids_(request.rules().heeds_grids() || source_.sample_dimensions || first.labels),
        present_(names_in(data_)),
        present_labels_(names_in(labels_)) {
    choice_.source = source_;
    choice_.loose = source_.ignored_columns;
    choice_.style = {.rules = request.rules(), .dates = true};
  }

  VariableChoice choose() {
    if (request_.schema == nullptr && heeds_grids_ && !request_.rules().heeds_grids())
      refuse(data_.path(), "--sample-dims, and --labels for an archive, need --table-rules 4");
    if (request_.schema != nullptr && source_.table != nullptr && !has_named_layout(request_))
      refuse(data_.path(), "the model knows no features by name, so give it one array of them");
    for (const std::string& item : source_.kept_columns) {
      if (item != kClockColumn && variable_named(present_labels_, item).empty())
        required(data_, {item}, source_.kept_option);
    }
    if (!has_named_layout(request_)) {
      choose_by_options();
    } else if (request_.schema->grid.fields.empty()) {
      choose_by_columns_of_model();
    } else {
      choose_by_fields_of_model();
    }
    if (first_.labels) {
      Names exempt = choice_.loose;
      for (const Field& field : choice_.grid.fields) {
        if (field.is_paired) exempt.push_back(field.name);
      }
      if (request_.schema != nullptr)
        exempt = all_of_lists({exempt, request_.schema->grid.unchecked});
      choice_.marks = marks_of_pair(data_, labels_, exempt);
      std::ranges::copy_if(choice_.loose, std::back_inserter(choice_.grid.unchecked),
                           [&](auto& name) { return lists(present_labels_, name); });
    }
    drop_needless_ignores();
    return std::move(choice_);
  }

 private:
  Names names_in(const SampledArchive& file) const {
    return file.archive().names_under(heeds_grids_ ? Rules() : Rules::v1);
  }

  /// The variables that the items of an option name.
  Names required(const SampledArchive& file, const Names& items, const char* option) const {
    const Names present = names_in(file);
    Names variables;
    for (const std::string& item : items) {
      const std::string name = variable_named(present, item);
      if (const auto& objects = file.archive().objects; objects.contains(item))
        refuse(array_title(file.path(), item), "{}", objects.at(item));
      if (name.empty()) {
        refuse(file.path(), "{} {}: no such variable; it holds {}", option, shown(item),
               present.empty() ? "none" : shown_list(present));
      }
      if (!lists(variables, name)) variables.push_back(name);
    }
    return variables;
  }

  /// Columns that are neither features nor labels are looked for in --data first.
  void want_others(const Names& items) {
    for (const std::string& item : items) {
      const std::string in_data = variable_named(present_, item);
      if (!in_data.empty()) others_.push_back(in_data);
      if (in_data.empty() && first_.labels)
        paired_.push_back(variable_named(present_labels_, item));
    }
  }

  void want_labels(const Names& names) {
    Names& wanted = first_.labels ? paired_ : others_;
    wanted.insert(wanted.end(), names.begin(), names.end());
  }

  bool are_scalars(const SampledArchive& file, const Names& names) const {
    return heeds_grids_ && !names.empty() &&
           std::ranges::all_of(names, [&](auto& name) { return file.archive().is_scalar(name); });
  }

  void sample(const Sampling& by_default) {
    const auto& given = source_.sample_dimensions;
    choice_.grid.sampling = given ? Sampling{*given, true} : by_default;
    data_.sample(choice_.grid.sampling, choice_.style);
    if (first_.labels) labels_.sample(choice_.grid.sampling, choice_.style);
  }

  // Training data, or data for a model that knows no names.

  /// Those that could be labels or features in their own right.
  Names measured_in(const SampledArchive& file) const {
    Names measured = names_in(file);
    const Roles roles = request_.rules().believes_declarations()
                            ? roles_in(file.archive(), request_.rules())
                            : Roles();
    std::erase_if(measured, [&](const std::string& name) {
      return lists(source_.derivative_columns, name) || roles.is_auxiliary(name);
    });
    return measured;
  }

  Names default_labels() const {
    const Archive& archive = labels_.archive();
    Names measured = measured_in(labels_);
    if (const std::string usual = usual_arrays(measured).labels;
        !usual.empty() && !archive.is_scalar(usual) && (!first_.labels || !archive.is_netcdf))
      return {usual};
    const Names points = source_.sample_dimensions.value_or(Names());
    Names varying = measured;
    std::erase_if(varying, [&](const std::string& name) {
      return archive.is_scalar(name) || !std::ranges::all_of(points, [&](const auto& dimension) {
               return has_dimension(archive, name, dimension);
             });
    });
    if (!varying.empty()) measured = varying;
    if (first_.labels) {
      std::erase_if(measured, [&](const std::string& name) {
        return name == source_.weight_column || lists(source_.kept_columns, name) ||
               (lists(source_.ignored_columns, name) && !lists(present_, name));
      });
      return measured;
    }
    if (const std::string usual = usual_arrays(measured).labels; !usual.empty()) return {usual};
    return archive.is_netcdf && !measured.empty() ? Names{measured.back()} : Names();
  }

  Sampling default_sampling(const Names& labels, const Names& features) const {
    const Archive& archive = labels_.archive();
    Sampling plain = sampling_along(archive, labels.front());
    if (!heeds_grids_) return plain;
    Names inputs = features.empty() ? present_ : features;
    const Roles roles = roles_in(data_.archive(), request_.rules());
    std::erase_if(inputs, [&](const std::string& name) {
      return features.empty() &&
             (first_.labels ? roles.is_auxiliary(name)
                            : lists(labels, name) || roles.descriptions.contains(name));
    });
    if (are_scalars(labels_, labels) || are_scalars(data_, inputs)) return {{}, true};
    for (const Dimension& dimension : archive.dimensions_of(labels.front())) {
      const auto in = [&](const Archive& one) {
        return [&](const std::string& name) { return has_dimension(one, name, dimension.name); };
      };
      if (!std::ranges::all_of(labels, in(archive))) continue;
      if (!first_.labels && plain.dimensions[0] == dimension.name) return plain;
      if (std::ranges::any_of(inputs, in(data_.archive()))) return {{dimension.name}, true};
    }
    return first_.labels ? Sampling() : plain;
  }

  void choose_by_options() {
    // A state shapes the samples as a label would.
    const bool advances = !source_.state_columns.empty();
    Names& items = advances ? choice_.source.state_columns : choice_.source.label_columns;
    if (items.empty()) items = default_labels();
    if (items.empty()) {
      for (const auto& [name, cause] : labels_.archive().objects)
        request_.notify(fmt::format("{}: {}", array_title(labels_.path(), name), cause));
      refuse(labels_.path(), "name its label with --label; it holds {}",
             present_labels_.empty() ? "no variables" : shown_list(present_labels_));
    }
    const Names labels = required(labels_, items, advances ? "--advance" : "--label");
    Names features = required(data_, source_.feature_columns, "--features");
    for (const std::string& item : source_.derivative_columns) {
      if (request_.schema == nullptr && variable_named(present_labels_, item).empty())
        required(data_, {item}, "--derivatives");
    }
    const auto is_free = [&](const std::string& name) {
      return (first_.labels || !lists(labels, name)) && !lists(source_.derivative_columns, name) &&
             !lists(source_.ignored_columns, name);
    };
    const Archive& archive = data_.archive();
    const Sampling sampling =
        default_sampling(labels, advances ? all_of_lists({labels, features}) : features);
    const std::string usual = usual_arrays(measured_in(data_)).features;
    if (!advances && features.empty() && !source_.sample_dimensions && !sampling.by_points &&
        !usual.empty() && is_free(usual) && !archive.is_scalar(usual) &&
        archive.open(usual, {})->shape().size() > 1)
      features = {usual};
    choice_.along = labels.front();
    choice_.style.samples_last =
        !first_.labels && !source_.sample_dimensions && !sampling.by_points &&
        std::ranges::any_of(features.empty() ? present_ : features, [&](const std::string& name) {
          return is_free(name) && (!archive.is_netcdf || !features.empty()) &&
                 archive.has_samples_last(name, labels.front());
        });
    sample(sampling);
    choice_.dimensions = describe_dimensions(labels_, labels.front());
    if (const std::string advice = advice_on_short_dimension(labels_, labels.front());
        !advice.empty())
      request_.notify(labels_.path() + ": " + advice);

    want_labels(labels);
    if (lists(source_.kept_columns, std::string(kClockColumn))) want_clock();
    want_others(
        all_of_lists({{source_.weight_column}, source_.derivative_columns, source_.kept_columns}));
    add_fields(features, features.empty());
    choice_.grid.stores_positions = uses_only_earlier_options();
  }

  void want_clock() {
    const Names& sampled = choice_.grid.sampling.dimensions;
    for (const Dimension& dimension : data_.archive().dimensions_of(choice_.along)) {
      if (sampled == Names{dimension.name}) choice_.clock = data_.coordinate_of(dimension);
    }
    if (lists(present_, choice_.clock)) others_.push_back(choice_.clock);
  }

  bool uses_only_earlier_options() const {
    const Names items = all_of_lists({source_.label_columns, source_.feature_columns});
    return !choice_.grid.sampling.by_points && !first_.labels && source_.table == nullptr &&
           source_.group_column != kFileColumn && source_.state_columns.empty() &&
           std::ranges::all_of(items, [&](auto& item) { return lists(present_, item); }) &&
           std::ranges::none_of(choice_.stored,
                                [&](auto& name) { return data_.is_repeated(name); });
  }

  void add_field(SampledArchive& file, const std::string& name) {
    choice_.types.push_back(file.open(name)->declared());
    Field& field = choice_.grid.fields.emplace_back(file.describe(name));
    choice_.stored.push_back(name);
    field.is_paired = &file != &data_;
    field.has_namesake = field.is_paired && lists(present_, name);
    for (Axis& axis : field.axes) axis.is_loose = lists(choice_.loose, axis.name);
    columns_ += field.width();
  }

  void add_fields(const Names& features, bool takes_all) {
    const std::string anchor = first_.labels ? "" : choice_.along;
    Names passed_over;
    for (const std::string& name : present_) {
      if (lists(features, name) || lists(others_, name)) {
        add_field(data_, name);
      } else if (takes_all && !lists(source_.ignored_columns, name)) {
        try {
          fits_as_feature(data_, name, anchor) ? add_field(data_, name)
                                               : passed_over.push_back(name);
        } catch (const InputError& error) {
          choice_.types.resize(choice_.stored.size());
          request_.notify(Note::of_change(fmt::format("{}; it is left out", error.what())));
        }
      }
    }
    for (const std::string& name : present_labels_) {
      if (lists(paired_, name)) add_field(labels_, name);
    }
    if (columns_ > kMaxWidth) refuse(data_.path(), "a sample has more than {} values", kMaxWidth);
    choice_.is_image = features.size() == 1 && data_.open(features[0])->holds_images();
    if (!takes_all) return;
    choice_.seen = present_;
    for (const auto& [name, cause] : data_.archive().objects)
      request_.notify(Note::of_change(
          fmt::format("{}: {}; it is left out", array_title(data_.path(), name), cause)));
    note_passed_over(passed_over);
  }

  void note_passed_over(Names names) const {
    const Sampling& sampling = choice_.grid.sampling;
    const Archive& archive = data_.archive();
    const Roles roles = roles_in(archive, request_.rules());
    // Coordinates that name the cells have served their purpose.
    std::erase_if(names, [&](const std::string& name) {
      const auto is_axis = [&](const Field& field) {
        return std::ranges::any_of(field.axes, [&](const Axis& axis) {
          return axis.has_coordinate() && data_.coordinate_of({axis.name, axis.size}) == name;
        });
      };
      return sampling.by_points || std::ranges::any_of(choice_.grid.fields, is_axis) ||
             (archive.is_scalar(name) && roles.descriptions.contains(name));
    });
    if (names.empty()) return;
    const bool could_serve =
        heeds_grids_ && !sampling.dimensions.empty() &&
        std::ranges::any_of(names, [&](auto& n) { return !roles.is_auxiliary(n); });
    request_.notify(Note::of_change(
        fmt::format("{}: left out {}, whose first dimension is not the label's{}", data_.path(),
                    shown_list(names),
                    could_serve ? fmt::format("; --sample-dims {} takes such variables in",
                                              as_argument(sampling.dimensions))
                                : "")));
  }

  /// --ignore may name what is no column anyway.
  void drop_needless_ignores() {
    const std::vector<Dimension> dimensions = data_.archive().all_dimensions();
    std::erase_if(choice_.source.ignored_columns, [&](const std::string& item) {
      const bool in_data = !variable_named(present_, item).empty();
      const std::string name = variable_named(in_data ? present_ : present_labels_, item);
      if (name.empty())
        return data_.archive().objects.contains(item) ||
               std::ranges::count(dimensions, item, &Dimension::name) > 0;
      return std::ranges::none_of(choice_.grid.fields, [&](const Field& field) {
        return field.name == name && (name != item || field.is_paired != in_data);
      });
    });
  }

  // Data for a model that knows names.

  Names items_beside_model() const {
    if (request_.labels == LabelUse::unused) return source_.kept_columns;
    return all_of_lists(
        {source_.kept_columns, source_.derivative_columns, {source_.weight_column}});
  }

  void find_along(const Names& variables) {
    choice_.style.samples_last = request_.schema->samples_last;
    for (const std::string& name : variables) {
      if (data_.archive().dimensions_of(name).size() == 1) choice_.along = name;
    }
  }

  void choose_by_columns_of_model() {
    const Layout& layout = request_.schema->layout;
    const Names features =
        required(data_, variables_behind(layout, layout.features, present_), "the model's feature");
    const Names labels = variables_behind(layout, layout.labels, present_labels_);
    find_along(all_of_lists({features, labels}));
    sample(are_scalars(data_, features) ? Sampling{{}, true}
                                        : sampling_along(data_.archive(), choice_.along));
    want_others(items_beside_model());
    if (request_.labels != LabelUse::unused) {
      want_labels(all_of_lists({labels, source_.label_columns}));
      want_others(variables_behind(layout, layout.weights, present_));
    }
    add_fields(features, false);
  }

  /// The model's fields keep their order, so that its columns are found even where two have one
  /// name.
  void take_fields_of_model() {
    const Schema& schema = *request_.schema;
    const Names items = items_beside_model();
    Names known;
    for (const Field& field : schema.grid.fields) known.push_back(field.name);
    std::int64_t first = 0;
    for (Field field : schema.grid.fields) {
      const std::int64_t end = first + field.width();
      const auto serves = [&, begin = std::exchange(first, end)](const auto& columns) {
        return std::ranges::any_of(columns, [&](auto i) { return i >= begin && i < end; });
      };
      const bool is_feature = serves(schema.layout.features);
      const bool is_label = !is_feature && serves(schema.layout.labels);
      if (field.has_namesake && !first_.labels) {
        if (is_label && request_.labels == LabelUse::required) {
          refuse(data_.path(),
                 "the model's label {} came from a second family of files, and is not the variable "
                 "of that name here; give those files with --labels or --test-labels",
                 shown(field.name));
        }
        continue;
      }
      field.is_paired = first_.labels && (is_label || field.is_paired);
      const Names& present = field.is_paired ? present_labels_ : present_;
      const std::string name = respelled_in(present, known, field.name);
      if (is_feature) required(data_, {name}, "the model's feature");
      const bool is_scored =
          request_.labels != LabelUse::unused && (is_label || serves(schema.layout.weights));
      const bool is_read = lists(present, name) &&
                           (is_feature || is_scored || std::ranges::any_of(items, [&](auto& item) {
                              return !variable_named({field.name}, item).empty();
                            }));
      if (!is_read && (field.is_paired || std::ranges::count(known, field.name) == 1)) continue;
      if (is_read && name != field.name) {
        request_.notify(Note::of_change(fmt::format("{}: variable {} is taken for {}", data_.path(),
                                                    shown(name), shown(field.name))));
      }
      choice_.grid.fields.push_back(std::move(field));
      choice_.stored.push_back(is_read ? name : "");
    }
    choice_.fields_of_model = choice_.stored.size();
    choice_.types.resize(choice_.stored.size());
  }

  void choose_by_fields_of_model() {
    const Layout& layout = request_.schema->layout;
    choice_.grid.sampling = request_.schema->grid.sampling;
    take_fields_of_model();
    find_along(all_of_lists({choice_.stored, variables_behind(layout, layout.labels, present_)}));
    first_.sample_as(choice_);
    if (source_.sample_dimensions) choice_.grid.sampling = data_.sampling();
    want_others(items_beside_model());
    if (request_.labels != LabelUse::unused) want_labels(source_.label_columns);
    for (std::size_t i = 0; i < choice_.fields_of_model; ++i)
      std::erase(choice_.grid.fields[i].is_paired ? paired_ : others_, choice_.stored[i]);
    add_fields({}, false);
  }

  const Request& request_;
  const Source& source_;
  PartArchives& first_;
  SampledArchive& data_;
  SampledArchive& labels_;  // the same, unless there is a pair
  bool heeds_grids_;
  Names present_;
  Names present_labels_;
  Names others_;  // wanted of `data_`, beside the features
  Names paired_;  // wanted of `labels_`, if that is another file
  std::int64_t columns_ = 0;
  VariableChoice choice_;
};

/// A whole variable leaves its single cells to the options that name them.
std::vector<std::int64_t> cells_for_option(const VariableChoice& choice, const std::string& item,
                                           std::string_view option) {
  const Source& source = choice.source;
  std::vector<std::int64_t> columns = columns_named(choice.grid, item, option == "--label");
  if (item.ends_with(']') || !is_among(option, {"--label", "--features", "--ignore"}))
    return columns;
  std::set<std::int64_t> named;
  const auto add = [&](const Names& items, std::string_view other) {
    for (const std::string& one : items) {
      if (other == option || !one.ends_with(']')) continue;
      for (const auto column : columns_named(choice.grid, one, other == "--label"))
        named.insert(column);
    }
  };
  add(source.label_columns, "--label");
  add(source.feature_columns, "--features");
  add(source.ignored_columns, "--ignore");
  add({source.weight_column}, "--weight");
  std::erase_if(columns, [&](std::int64_t column) { return named.contains(column); });
  return columns;
}

}  // namespace

Heading VariableChoice::heading() const {
  Heading heading;
  for (std::size_t i = 0; i < grid.fields.size(); ++i) {
    const Field& field = grid.fields[i];
    for (std::string& name : cell_names(field)) heading.add(std::move(name), types[i]);
    std::ranges::move(cell_names_by_position(field), std::back_inserter(heading.aliases));
    heading.last_paired = field.is_paired ? heading.last_paired + field.width() : 0;
  }
  if (heading.aliases == heading.names) heading.aliases.clear();
  heading.cells = [this](const std::string& item, std::string_view option) {
    return cells_for_option(*this, item == kClockColumn ? clock : item, option);
  };
  return heading;
}

PartArchives::PartArchives(const Files& files, const Part& part, const Request& request)
    : data(request.source, files.format, part.path) {
  if (!part.labels_path.empty() &&
      (request.labels != LabelUse::unused || !request.source.kept_columns.empty()))
    labels.emplace(request.source, files.labels_format, part.labels_path, true);
}

void PartArchives::sample_as(const VariableChoice& choice) {
  const Sampling& known = choice.grid.sampling;
  const auto sample = [&](SampledArchive& file) {
    if (const auto& given = choice.source.sample_dimensions)
      return file.sample({*given, true}, choice.style);
    if (!known.by_points && (known.dimensions.empty() || !choice.style.rules.heeds_grids()))
      return file.sample(sampling_along(file.archive(), choice.along), choice.style);
    Names names = choice.stored;
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (&holding(choice.grid.fields[i]) != &file) names[i].clear();
    }
    file.sample(sampling_like(file.archive(), choice.grid, names), choice.style);
  };
  sample(data);
  if (labels) sample(*labels);
}

bool fits_as_feature(const SampledArchive& file, const std::string& name,
                     const std::string& anchor) {
  const Archive& archive = file.archive();
  const std::vector<Dimension>& own = archive.dimensions_of(name);
  if (const Sampling& sampling = file.sampling(); sampling.by_points) {
    const Roles& roles = file.roles();
    const bool is_of_cells = std::ranges::any_of(own, [&](const Dimension& one) {
      return one.size > 1 && !lists(sampling.dimensions, one.name);
    });
    return !roles.descriptions.contains(name) &&
           !(is_of_cells &&
             (roles.coordinates.contains(name) || file.coordinate_of(own[0]) == name));
  }
  if (file.is_repeated(name)) return false;
  const std::int64_t rows = file.open(name)->rows();
  if (anchor.empty()) return true;
  return rows == file.open(anchor)->rows() &&
         (own.empty() || !file.style().rules.believes_declarations() ||
          own[0] == archive.dimensions_of(anchor).at(0));
}

bool serves_as_table(const Archive& archive, const Request& request) {
  const Source& source = request.source;
  if (source.sample_dimensions || !source.labels_path.empty()) return true;
  const Names arrays = archive.names_under(Rules::v1);
  const std::string samples = choose_arrays(arrays, Split::train).features;
  if (has_named_layout(request)) {
    const Layout& layout = request.schema->layout;
    const Names present = archive.names_under(request.rules());
    const auto is_present = [&](const std::string& name) { return lists(present, name); };
    return samples.empty() ||
           (request.rules().heeds_attributes() &&
            std::ranges::all_of(variables_behind(layout, layout.features, present), is_present));
  }
  if (request.schema != nullptr)
    return request.schema->layout.columns == 0 && !source.feature_columns.empty();
  if (!all_of_lists({source.label_columns,
                     source.state_columns,
                     source.feature_columns,
                     source.ignored_columns,
                     {source.weight_column},
                     source.categorical_columns,
                     source.included_columns})
           .empty())
    return true;
  if (request.rules().heeds_grids()) {
    // A lone array beside scalars is a run's result, and they are its parameters.
    const Roles roles = roles_in(archive, request.rules());
    const auto scalars = std::ranges::count_if(archive.names, [&](const std::string& name) {
      return archive.is_scalar(name) && !roles.is_auxiliary(name);
    });
    if (scalars > 0 &&
        (scalars == std::ssize(archive.names) ||
         (archive.is_netcdf && arrays.size() == 1 && usual_arrays(arrays).features.empty())))
      return true;
  }
  if (samples.empty()) return archive.is_netcdf || !usual_arrays(arrays).labels.empty();
  // In NetCDF, a vector called x is more likely a coordinate than all the features.
  return request.rules().heeds_attributes() && archive.is_netcdf && arrays.size() > 1 &&
         archive.open(samples, {})->shape().size() == 1;
}

VariableChoice choose_variables(PartArchives& first, const Request& request) {
  return VariableChooser(first, request).choose();
}

}  // namespace bcdnet::data
