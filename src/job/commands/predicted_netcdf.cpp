#include "job/commands/predicted_netcdf.hpp"

#include <algorithm>
#include <cstring>
#include <numeric>

#include "data/cells/numbers.hpp"
#include "data/cells/strings.hpp"
#include "data/columns/instant.hpp"
#include "support/indices.hpp"

namespace bcdnet::job {
namespace {

using data::TargetVariable;

template <class T>
void append_bytes(T value, std::string& bytes) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

template <class T>
T take_bytes(std::string_view& bytes) {
  T value;
  std::memcpy(&value, bytes.data(), sizeof value);
  bytes.remove_prefix(sizeof value);
  return value;
}

/// Whether a number would lose something of it, as of "007" or a long id.
bool must_stay_text(const std::string& cell) {
  const std::optional<double> number = data::parse_number(cell);
  const bool is_whole = cell.find_first_of(".eE") == std::string::npos;
  return !cell.empty() && (!number || (is_whole && data::spelling(*number) != cell));
}

/// Without what NetCDF forbids in a name, and the blanks that would split it in an attribute.
std::string legal_name(const std::string& given) {
  constexpr std::size_t kLongest = 200;
  std::string name = data::as_utf8(given.substr(given.starts_with('@') ? 1 : 0, kLongest));
  std::ranges::replace_if(
      name, [](unsigned char c) { return c <= ' ' || c == '/' || c == 0x7F; }, '_');
  const bool starts_well = !name.empty() && (data::is_letter(name[0]) || data::is_digit(name[0]) ||
                                             !data::is_ascii(name.substr(0, 1)));
  return starts_well ? name : "x" + name;
}

/// The axes of one point whose coordinate each file has for itself, such as its time.
std::vector<std::string> single_steps(const std::vector<TargetVariable>& targets) {
  std::vector<std::string> names;
  for (const TargetVariable& target : targets) {
    for (const data::Axis& axis : target.field.axes) {
      if (axis.size == 1 && !axis.has_coordinate()) names.push_back(axis.name);
    }
  }
  return names;
}

data::Coordinate coordinate_of(const data::Axis& axis, const std::string& name) {
  data::Coordinate coordinate{
      name, {{name, axis.size}}, axis.attributes, {axis.numbers, axis.texts}};
  if (!axis.holds_dates) return coordinate;
  coordinate.attributes["units"] = "seconds since 1970-01-01";
  coordinate.attributes["calendar"] = "proleptic_gregorian";
  for (const std::string& text : std::exchange(coordinate.values.texts, {})) {
    const std::optional<data::Moment> moment = data::parse_moment(text, true);
    coordinate.values.numbers.push_back(moment ? moment->in(data::DateOrder::ymd) : NAN);
  }
  return coordinate;
}

}  // namespace

PredictedNetcdf::PredictedNetcdf(const comm::Communicator& comm, const Predictions& predictions)
    : predictions_(predictions),
      targets_(data::target_variables(predictions.model.schema)),
      grid_(data::gather_sample_grid(comm, predictions.shard, single_steps(targets_))),
      is_kept_text_(predictions.shard.kept_names.size()),
      kept_bytes_(is_kept_text_.size(), 1) {
  for (std::size_t i = 0; const std::string& cell : predictions.shard.kept) {
    const std::size_t column = i++ % is_kept_text_.size();
    if (must_stay_text(cell)) is_kept_text_[column] = 1;
    kept_bytes_[column] = std::max(kept_bytes_[column], std::ssize(cell));
  }
  comm.allreduce(std::span(is_kept_text_), comm::Reduction::max);
  comm.allreduce(std::span(kept_bytes_), comm::Reduction::max);
  has_text_labels_ = predictions.model.schema.task == Task::classification &&
                     !targets_[0].field.axes[0].texts.empty();
}

// A row is its numbers and then its texts, each in the order in which `start` defines them.
void PredictedNetcdf::append(const PredictedRow& row, std::string& bytes) const {
  const data::Schema& schema = predictions_.model.schema;
  const auto append_text = [&](const std::string& text) {
    append_bytes(text.size(), bytes);
    bytes += text;
  };
  for (const double value : row.values) append_bytes(value, bytes);
  if (schema.task == Task::classification && !has_text_labels_)
    append_bytes<double>(row.label ? targets_[0].field.axes[0].numbers[*row.label] : NAN, bytes);
  if (row.outside) append_bytes<double>(*row.outside, bytes);
  for (std::size_t i = 0; i < row.kept.size(); ++i) {
    if (is_kept_text_[i] == 0) append_bytes(data::parse_number(row.kept[i]).value_or(NAN), bytes);
  }
  if (has_text_labels_) append_text(row.label ? schema.labels[*row.label] : "");
  for (std::size_t i = 0; i < row.kept.size(); ++i) {
    if (is_kept_text_[i] != 0) append_text(row.kept[i]);
  }
}

void PredictedNetcdf::start(const std::string& path, const std::string& name) {
  const model::Model& model = predictions_.model;
  const Type type = model.double_precision ? Type::f64 : Type::f32;
  for (TargetVariable& target : targets_) name_axes(target);
  add_coordinates();
  const std::int64_t width = std::ssize(model.schema.predicted_names());
  const std::vector<std::string> quantities = predictions_.quantities();
  numbers_per_row_ = width * std::ssize(quantities);
  if (model.schema.task == Task::classification) {
    define_classes(targets_[0], quantities[0], type);
  } else {
    for (std::int64_t i = 0; i < std::ssize(quantities); ++i) {
      for (const TargetVariable& target : targets_) {
        const std::string suffix = i == 0 ? "" : '_' + quantities[i];
        define(claim(target.field.name + suffix, "_prediction"), target, i * width, type);
      }
    }
  }
  define_extras();
  writer_ = data::create_netcdf(path, name, contents_);
}

/// A legal name that nothing in the file has yet. If it must change, it says its `role`.
std::string PredictedNetcdf::claim(const std::string& name, const char* role) {
  std::string free = legal_name(name);
  if (names_.contains(free)) free += role;
  while (!names_.insert(free).second) free += '_';
  return free;
}

/// Adds their coordinates, each once. An axis of one point may have become a sample dimension.
void PredictedNetcdf::name_axes(TargetVariable& target) {
  for (const data::Dimension& one : grid_.dimensions) names_.insert(legal_name(one.name));
  std::erase_if(target.field.axes, [&](const data::Axis& axis) {
    return axis.size == 1 &&
           std::ranges::count(grid_.dimensions, axis.name, &data::Dimension::name) > 0;
  });
  for (data::Axis& axis : target.field.axes) {
    auto known = std::ranges::find(axes_, axis, [](const auto& entry) { return entry.first; });
    if (known == axes_.end()) {
      known = axes_.insert(known, {axis, claim(axis.name, "_of_cells")});
      if (axis.has_coordinate())
        contents_.coordinates.push_back(coordinate_of(axis, known->second));
    }
    std::ranges::replace(target.field.dimensions, axis.name, known->second);
    axis.name = known->second;
  }
}

void PredictedNetcdf::add_coordinates() {
  for (data::Coordinate coordinate : grid_.coordinates) {
    const std::vector<data::Dimension>& own = coordinate.dimensions;
    const bool is_index = own.size() == 1 && own[0].name == coordinate.name;
    const auto is_axis = [&](const auto& entry) { return entry.first.name == coordinate.name; };
    if (!is_index && std::ranges::any_of(axes_, is_axis)) continue;
    coordinate.name = is_index ? legal_name(coordinate.name) : claim(coordinate.name, "_of_input");
    for (data::Dimension& one : coordinate.dimensions) one.name = legal_name(one.name);
    if (!is_index) auxiliary_coordinates_ += coordinate.name + ' ';
    contents_.coordinates.push_back(std::move(coordinate));
  }
}

void PredictedNetcdf::define(const std::string& name, const TargetVariable& target,
                             std::int64_t first_place, Type type) {
  Output output{outputs_.size(), {}, {}, target.places, type == Type::text};
  for (std::int64_t& place : output.places)
    place += place == TargetVariable::kNoTarget ? 0 : first_place;
  std::vector<data::Dimension> unordered = grid_.dimensions;
  for (const data::Axis& axis : target.field.axes) {
    unordered.push_back({axis.name, axis.size});
    output.axes.push_back(axis.size);
  }
  std::vector<data::Dimension> dimensions = target.dimensions_with(grid_.dimensions);
  for (data::Dimension& one : dimensions) {
    const auto side = std::ranges::find(unordered, one);
    output.sides.push_back(side - unordered.begin());
    *side = {};  // a matrix may have one dimension twice
    one.name = legal_name(one.name);
  }
  data::Attributes attributes = target.field.attributes;
  if (legal_name(target.field.name) != target.field.name)
    attributes.try_emplace("long_name", data::as_utf8(target.field.name));
  if (!auxiliary_coordinates_.empty()) attributes["coordinates"] = trimmed(auxiliary_coordinates_);
  contents_.variables.push_back({name, dimensions, attributes, type});
  outputs_.push_back(std::move(output));
}

/// One more value of each row, with the sample dimensions in the order that `like` has.
void PredictedNetcdf::define_column(const std::string& name, const data::Field& like, Type type,
                                    std::int64_t text_bytes) {
  define(name, {{like.name, like.dimensions, {}, like.attributes}, {0}},
         type == Type::text ? texts_per_row_++ : numbers_per_row_++, type);
  if (type == Type::text) contents_.variables.back().text_bytes = text_bytes;
}

void PredictedNetcdf::define_classes(TargetVariable target, const std::string& quantity,
                                     Type type) {
  std::int64_t longest = 1;
  for (const std::string& label : predictions_.model.schema.labels)
    longest = std::max(longest, std::ssize(label));
  define_column(claim(target.field.name, "_prediction"), target.field,
                has_text_labels_ ? Type::text : Type::f64, longest);
  target.field.attributes.clear();
  define(claim(target.field.name + '_' + quantity, "_prediction"), target, 0, type);
}

void PredictedNetcdf::define_extras() {
  const std::vector<std::string>& order = targets_[0].field.dimensions;
  if (predictions_.extras.outside)
    define_column(claim("outside", "_count"), {"outside", order}, Type::integer);
  for (std::size_t i = 0; i < is_kept_text_.size(); ++i) {
    const std::string& name = predictions_.shard.kept_names[i];
    define_column(claim(name, "_of_input"), {name, order},
                  is_kept_text_[i] != 0 ? Type::text : Type::f64, kept_bytes_[i]);
  }
}

void PredictedNetcdf::write(std::string_view bytes) {
  std::vector<double> numbers;
  std::vector<std::string> texts;
  numbers.reserve(bytes.size() / sizeof(double));
  while (!bytes.empty()) {
    for (std::int64_t i = 0; i < numbers_per_row_; ++i)
      numbers.push_back(take_bytes<double>(bytes));
    for (std::int64_t i = 0; i < texts_per_row_; ++i) {
      const auto length = take_bytes<std::size_t>(bytes);
      texts.emplace_back(bytes.substr(0, length));
      bytes.remove_prefix(length);
    }
  }
  for (std::int64_t row = 0, rows = std::ssize(numbers) / numbers_per_row_; row < rows;) {
    const data::Shape& extents = grid_.parts[part_].extents;
    const data::Box box(extents, row_in_part_, rows - row);
    for (const Output& output : outputs_) {
      if (output.is_text)
        write_box<std::string>(output, box, std::span(texts).subspan(row * texts_per_row_), "");
      else
        write_box<double>(output, box, std::span(numbers).subspan(row * numbers_per_row_), NAN);
    }
    row += box.points;
    row_in_part_ += box.points;
    if (row_in_part_ < product_of(extents)) continue;
    ++part_;
    row_in_part_ = 0;
  }
}

template <class T>
void PredictedNetcdf::write_box(const Output& output, const data::Box& box, std::span<const T> rows,
                                const T& missing) {
  // The box and the axes together, in C order, run through each row's cells.
  data::Shape extents = box.count;
  extents.insert(extents.end(), output.axes.begin(), output.axes.end());
  data::Shape strides(extents.size());
  std::exclusive_scan(extents.rbegin(), extents.rend(), strides.rbegin(), std::int64_t{1},
                      std::multiplies());
  data::Shape start;
  data::Shape count;
  std::vector<data::Shape> steps;
  for (const std::size_t side : output.sides) {
    start.push_back(side < box.start.size() ? grid_.parts[part_].start[side] + box.start[side] : 0);
    count.push_back(extents[side]);
    steps.emplace_back();
    for (std::int64_t i = 0; i < extents[side]; ++i) steps.back().push_back(i * strides[side]);
  }
  const std::int64_t cells = std::ssize(output.places);
  const std::int64_t width = output.is_text ? texts_per_row_ : numbers_per_row_;
  std::vector<T> values;
  values.reserve(box.points * cells);
  for (const std::int64_t offset : data::offsets_in_box(steps)) {
    const std::int64_t place = output.places[offset % cells];
    values.push_back(place == TargetVariable::kNoTarget ? missing
                                                        : rows[offset / cells * width + place]);
  }
  writer_->write(output.id, start, count, values);
}

}  // namespace bcdnet::job
