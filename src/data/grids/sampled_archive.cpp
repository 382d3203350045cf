#include "data/grids/sampled_archive.hpp"

#include <algorithm>
#include <cmath>

#include "data/arrays/stored.hpp"
#include "data/cells/strings.hpp"
#include "data/grids/roles.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

/// Arrangement::kLacking if none has that name.
template <class Named>
int index_named(const std::vector<Named>& all, const std::string& name) {
  const auto found = std::ranges::find(all, name, &Named::name);
  return found == all.end() ? Arrangement::kLacking : static_cast<int>(found - all.begin());
}

template <class T>
bool has_no_repeats(const std::vector<T>& values) {
  return std::set<T>(values.begin(), values.end()).size() == values.size();
}

/// The dimensions of these variables that are neither known to count samples, nor needed for cells.
std::vector<std::string> spare_dimensions(const Archive& archive, const Grid& known,
                                          const std::vector<std::string>& names) {
  std::vector<std::string> spare;
  for (const bool certain : {true, false}) {
    for (std::size_t i = 0; i < names.size(); ++i) {
      const std::vector<Dimension>& own = archive.dimensions_of(names[i]);
      const std::vector<Axis>& axes = known.fields[i].axes;
      const auto renamed = std::ranges::count_if(
          axes, [&](const Axis& axis) { return axis.size > 1 && index_named(own, axis.name) < 0; });
      if ((renamed == 0) != certain) continue;
      std::vector<std::string> left;
      for (const auto& [name, size] : own) {
        if (index_named(axes, name) < 0 && std::ranges::count(spare, name) == 0 &&
            std::ranges::count(known.sampling.dimensions, name) == 0)
          left.push_back(name);
      }
      spare.insert(spare.end(), left.begin(), left.end() - std::min(renamed, std::ssize(left)));
    }
  }
  return spare;
}

}  // namespace

Sampling sampling_along(const Archive& archive, const std::string& variable) {
  const std::vector<Dimension>& own = archive.dimensions_of(variable);
  return own.empty() ? Sampling() : Sampling{{own.front().name}};
}

Sampling sampling_like(const Archive& archive, const Grid& known,
                       const std::vector<std::string>& names) {
  const Sampling& trained = known.sampling;
  if (archive.dimensions.empty()) return {{}, trained.by_points && trained.dimensions.empty()};
  const std::vector<Dimension> all = archive.all_dimensions();
  std::vector<std::string> spare = spare_dimensions(archive, known, names);
  if (trained.dimensions.empty()) return {spare, true};
  std::stable_partition(spare.begin(), spare.end(),
                        [&](auto& name) { return all[index_named(all, name)].size > 1; });
  Sampling sampling{{}, trained.by_points};
  auto next = spare.begin();
  for (const std::string& name : trained.dimensions) {
    if (index_named(all, name) >= 0)
      sampling.dimensions.push_back(name);
    else if (next != spare.end())
      sampling.dimensions.push_back(*next++);
  }
  sampling.by_points = sampling.by_points || sampling.dimensions.empty();
  return sampling;
}

WholeValues read_whole(const Archive& archive, const std::string& name, ArrayStyle style) {
  // As rows, since a row's length has a limit.
  std::vector<Arrangement::Side> sides;
  for (const Dimension& dimension : archive.dimensions_of(name))
    sides.push_back({static_cast<int>(sides.size()), dimension.size});
  style.whole = archive.dimensions.empty();
  if (!style.whole) style.arrangement = {sides, {}};
  const std::unique_ptr<Array> array = archive.open(name, style);
  if (array->rows() == 0) return {};
  Block block;
  array->read_block({0, array->rows()}, block);
  WholeValues values{{}, std::move(block.texts), array->declared()};
  if (values.texts.empty())
    std::visit([&](const auto& all) { values.numbers.assign(all.begin(), all.end()); },
               block.numbers);
  return values;
}

SampledArchive::SampledArchive(const Source& source, Format format, const std::string& path,
                               bool labels)
    : SampledArchive(source.table == nullptr ? open_archive(format, path)
                                             : open_in_memory(labels ? source.table->label_variables
                                                                     : source.table->variables,
                                                              path),
                     path) {}

void SampledArchive::sample(Sampling sampling, const ArrayStyle& style) {
  sampling_ = std::move(sampling);
  style_ = style;
  points_.clear();
  if (!sampling_.by_points || sampling_.dimensions.empty()) return;
  if (archive_->dimensions.empty()) {
    refuse(path_,
           "--sample-dims needs named dimensions, as NetCDF has them; only --sample-dims none, "
           "which makes each file one sample, works without");
  }
  const std::vector<Dimension> all = archive_->all_dimensions();
  for (const std::string& name : sampling_.dimensions) {
    if (index_named(points_, name) >= 0) refuse(path_, "--sample-dims has {} twice", shown(name));
    if (index_named(all, name) < 0) {
      refuse(path_, "--sample-dims {}: no such dimension; it has {}", shown(name),
             all.empty() ? "none" : joined(all, ", ", [](auto& one) { return shown(one.name); }));
    }
    points_.push_back(all[index_named(all, name)]);
  }
}

std::vector<Dimension> SampledArchive::sample_dimensions(const std::string& name) const {
  const std::vector<Dimension>& own = archive_->dimensions_of(name);
  if (sampling_.by_points || own.empty()) return points_;
  if (!style_.rules.believes_declarations()) return {own.front()};
  if (sampling_.dimensions.empty()) return {style_.samples_last ? own.back() : own.front()};
  return {own[std::max(index_named(own, sampling_.dimensions[0]), 0)]};
}

bool SampledArchive::is_repeated(const std::string& name) const {
  return !sampling_.by_points && heeds_grid() && archive_->is_scalar(name);
}

std::string SampledArchive::coordinate_of(const Dimension& dimension) const {
  if (archive_->coordinates.contains(dimension.name))
    return archive_->coordinates.at(dimension.name);
  if (std::ranges::count(sampling_.dimensions, dimension.name) > 0) return "";
  // Older files cannot give a dimension strings, and keep its labels in a variable of their own.
  std::vector<std::string> labels;
  for (const auto& [name, own] : archive_->dimensions) {
    if (own.size() == 1 && own[0] == dimension && archive_->strings.contains(name))
      labels.push_back(name);
  }
  return labels.size() == 1 ? labels[0] : "";
}

const Axis& SampledArchive::axis_of(const Dimension& dimension) {
  const auto [entry, is_new] =
      axes_.try_emplace(dimension.name, Axis{dimension.name, dimension.size});
  Axis& axis = entry->second;
  const std::string name = is_new ? coordinate_of(dimension) : "";
  if (name.empty()) return axis;
  WholeValues values = read_whole(*archive_, name, {.rules = {}, .dates = true});
  for (std::string& text : values.texts) text = as_word(text);
  if (std::ranges::any_of(values.numbers, [](double x) { return !std::isfinite(x); }) ||
      !has_no_repeats(values.numbers) || !has_no_repeats(values.texts) ||
      std::ranges::count(values.texts, "") > 0)
    return axis;
  axis.numbers = std::move(values.numbers);
  axis.texts = std::move(values.texts);
  axis.attributes = attributes_of(name);
  axis.holds_dates = !axis.texts.empty() && !archive_->strings.contains(name) &&
                     archive_->attribute(name, "units").text.find(" since ") != std::string::npos;
  return axis;
}

Attributes SampledArchive::attributes_of(const std::string& name) const {
  Attributes attributes;
  for (const char* key : {"units", "long_name", "standard_name", "axis", "positive", "dtype"}) {
    const std::string text = as_word(archive_->attribute(name, key).text);
    if (!text.empty()) attributes[key] = text;
  }
  const std::string units = units_in(attributes);
  const bool is_duration =
      attributes["dtype"].starts_with("timedelta") && parse_time_scale(units, "");
  if (is_duration && style_.dates) attributes["units"] = "seconds";
  if (!is_duration || !style_.dates) attributes.erase("dtype");
  if (style_.dates && parse_time_units(units, archive_->attribute(name, "calendar").text, {}))
    attributes.erase("units");
  return attributes;
}

ArrayStyle SampledArchive::style_of(const std::string& name, std::int64_t width) const {
  ArrayStyle style = style_;
  style.width = width;
  style.whole = is_repeated(name) || (sampling_.by_points && points_.empty());
  if (archive_->dimensions.empty() || style.as_stored) return style;
  const std::vector<Dimension>& own = archive_->dimensions_of(name);
  if (own.empty() && !sampling_.by_points && !style.whole) return style;
  Arrangement& arrangement = style.arrangement.emplace();
  for (const auto& [dimension, size] : sample_dimensions(name))
    arrangement.samples.push_back({index_named(own, dimension), size});
  for (int axis = 0; axis < std::ssize(own); ++axis) {
    if (std::ranges::count(arrangement.samples, axis, &Arrangement::Side::axis) == 0)
      arrangement.cells.push_back({axis, own[axis].size});
  }
  return style;
}

Field SampledArchive::describe(const std::string& name, std::int64_t width) {
  Field field{name, {}, {}, heeds_grid() ? attributes_of(name) : Attributes()};
  const ArrayStyle style = style_of(name, width);
  if (!style.arrangement || !heeds_grid()) {
    for (const std::int64_t size : open(name, width)->sample_shape())
      field.axes.push_back({"", size});
    return field;
  }
  const std::vector<Dimension>& own = archive_->dimensions_of(name);
  for (const Dimension& dimension : own) field.dimensions.push_back(dimension.name);
  for (const Arrangement::Side& side : style.arrangement->cells) {
    const Dimension& dimension = own[side.axis];
    const bool is_one_step = side.size == 1 && is_time(*archive_, dimension.name);
    field.axes.push_back(is_one_step || side.size > kMaxWidth ? Axis{dimension.name, side.size}
                                                              : axis_of(dimension));
  }
  return field;
}

std::unique_ptr<Array> SampledArchive::open(const std::string& name, std::int64_t width) const {
  return archive_->open(name, style_of(name, width));
}

std::unique_ptr<Array> SampledArchive::open_like(const std::string& name, const Field& known,
                                                 const Reference& reference, std::int64_t width) {
  const Field own = describe(name, width);
  if (!heeds_grid() && own.width() == known.width()) return open(name, width);
  Alignment alignment = align(own, array_title(path_, name), known, reference);
  if (!alignment.note.empty()) notes_.push_back(alignment.note);
  ArrayStyle style = style_of(name, width);
  style.factor = alignment.factor;
  if (style.arrangement && !alignment.cells.empty()) {
    for (Arrangement::Side& side : alignment.cells) {
      if (side.axis != Arrangement::kLacking) side.axis = style.arrangement->cells[side.axis].axis;
    }
    style.arrangement->cells = std::move(alignment.cells);
  }
  return archive_->open(name, style);
}

}  // namespace bcdnet::data
