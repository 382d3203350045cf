#include "data/hdf5/dataset.hpp"

#include <algorithm>
#include <cmath>

#include "data/arrays/conventions.hpp"
#include "data/arrays/element.hpp"
#include "data/cells/strings.hpp"
#include "data/limits.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

/// How the samples lie in a dataset.
struct Storage {
  Shape extents;
  std::size_t axis = 0;
  bool reversed = false;
  bool characters = false;  // the last dimension runs along a string, as NetCDF has it

  Shape shape() const {
    if (extents.empty()) return {};
    Shape rest(extents.begin(), extents.end() - (characters ? 1 : 0));
    rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(axis));
    if (reversed) std::reverse(rest.begin(), rest.end());
    rest.insert(rest.begin(), extents[axis]);
    return rest;
  }
};

Storage storage_of(hid_t dataset, const std::string& title, const ArrayStyle& style) {
  Storage storage{stored_shape(dataset, title)};
  if (style.as_stored) return storage;
  const std::string matlab = text_attribute(dataset, "MATLAB_class", title);
  if (!is_among(matlab, {"", "double", "single", "logical"}) && matlab.find("int") > 1) {
    refuse(title, "it is a MATLAB {}; save numeric arrays, or use writetable", shown(matlab));
  }
  if (has_attribute(dataset, "MATLAB_empty")) refuse(title, "it is empty");
  const Hdf5Id type(H5Dget_type(dataset), title);
  const bool text = H5Tget_class(*type) == H5T_STRING;
  if (text && !matlab.empty()) refuse(title, "it holds text, though MATLAB marked it as numbers");
  storage.reversed = !matlab.empty();
  if (storage.reversed) storage.axis = sample_axis(dataset, storage.extents, style);
  storage.characters = text && H5Tget_size(*type) == 1 && storage.extents.size() > 1 &&
                       storage.extents.back() > 0 && has_attribute(dataset, "DIMENSION_LIST");
  return storage;
}

/// What unwritten parts read as. Zero is data, and so is any byte.
std::vector<double> creation_fill(hid_t dataset, hid_t type, const std::string& title) {
  const Hdf5Id creation(H5Dget_create_plist(dataset), title);
  H5D_fill_value_t state = H5D_FILL_VALUE_UNDEFINED;
  double fill = 0;
  if (H5Pfill_value_defined(*creation, &state) < 0 || state != H5D_FILL_VALUE_USER_DEFINED ||
      H5Pget_fill_value(*creation, H5T_NATIVE_DOUBLE, &fill) < 0 || fill == 0 ||
      H5Tget_size(type) == 1) {
    return {};
  }
  return {fill};
}

Conventions conventions_of(hid_t dataset, hid_t type, const std::string& title, bool dates) {
  const auto numbers = [&](const char* name) { return number_attribute(dataset, name, title); };
  const auto text = [&](const char* name) { return text_attribute(dataset, name, title); };
  const auto read_one = [&](const char* name, double& field) {
    const std::vector<double> values = numbers(name);
    if (values.size() > 1) refuse(title, "its attribute {} has several values", name);
    if (!values.empty()) field = values.front();
  };
  Conventions found;
  found.fills = numbers("_FillValue");
  if (found.fills.empty()) found.fills = creation_fill(dataset, type, title);
  const bool single = H5Tget_class(type) == H5T_FLOAT && H5Tget_size(type) == sizeof(float);
  for (const double value : numbers("missing_value")) {
    found.fills.push_back(single ? static_cast<float>(value) : value);
  }
  std::erase_if(found.fills, [](double fill) { return std::isnan(fill); });
  read_one("scale_factor", found.scale);
  read_one("add_offset", found.offset);
  if (H5Tget_class(type) == H5T_INTEGER && lower_case(text("_Unsigned")) == "true") {
    found.wrap = std::ldexp(1, 8 * static_cast<int>(H5Tget_size(type)));
  }
  if (dates) found.time = parse_time_units(text("units"), text("calendar"));
  found.truths = dates && text("dtype") == "bool";
  return found;
}

class Hdf5Array : public Array {
 public:
  Hdf5Array(Hdf5Id dataset, const std::string& title, Storage storage, const ArrayStyle& style)
      : Array(title, storage.shape()),
        dataset_(std::move(dataset)),
        type_(H5Dget_type(*dataset_), title),
        class_(H5Tget_class(*type_)),
        storage_(std::move(storage)) {
    const bool number = class_ == H5T_INTEGER || class_ == H5T_FLOAT || class_ == H5T_ENUM;
    if (!number && class_ != H5T_STRING) refuse(name(), "it holds neither real numbers nor text");
    if (number && !style.as_stored)
      conventions_ = conventions_of(*dataset_, *type_, title, style.dates);
  }

  bool is_decoded() const override {
    return storage_.reversed || storage_.characters || conventions_.changes_numbers();
  }

  void read(comm::Range range, Cells& cells) override {
    const Hdf5Silence silence;
    const std::int64_t batch = batch_rows();
    for (std::int64_t first = range.begin; first < range.end;) {
      const comm::Range some{first, std::min((first / batch + 1) * batch, range.end)};
      if (class_ != H5T_STRING) {
        std::vector<double> values = read_as<double>(H5T_NATIVE_DOUBLE, some);
        if (storage_.reversed) values = by_sample(values, some.size());
        append_decoded(conventions_, std::move(values), cells);
      } else if (H5Tis_variable_str(*type_) > 0) {
        read_variable_texts(some, cells);
      } else {
        const auto bytes = static_cast<std::int64_t>(H5Tget_size(*type_)) * characters();
        append_elements({Element::Kind::byte_text, bytes}, read_as<char>(*type_, some), cells);
      }
      first = some.end;
    }
  }

 private:
  std::int64_t characters() const { return storage_.characters ? storage_.extents.back() : 1; }

  /// Whole chunks, so that none is decompressed twice.
  std::int64_t batch_rows() const {
    const Hdf5Id creation(H5Dget_create_plist(*dataset_), name());
    std::vector<hsize_t> chunk(storage_.extents.size(), 1);
    if (H5Pget_layout(*creation) == H5D_CHUNKED) {
      H5Pget_chunk(*creation, static_cast<int>(chunk.size()), chunk.data());
    }
    const auto unit =
        static_cast<std::int64_t>(std::clamp<hsize_t>(chunk[storage_.axis], 1, rows()));
    return unit * std::max<std::int64_t>((1 << 17) / (unit * width()), 1);
  }

  template <class T>
  std::vector<T> read_as(hid_t type, comm::Range range) const {
    std::vector<hsize_t> start(storage_.extents.size());
    std::vector<hsize_t> count(storage_.extents.begin(), storage_.extents.end());
    start[storage_.axis] = range.begin;
    count[storage_.axis] = range.size();
    const Hdf5Id in_file(H5Dget_space(*dataset_), name());
    const Hdf5Id in_memory(H5Screate_simple(static_cast<int>(count.size()), count.data(), nullptr),
                           name());
    const std::size_t size = H5Tget_size(type) * characters();
    require_memory(static_cast<double>(range.size() * width()) * static_cast<double>(size), name());
    std::vector<T> values(range.size() * width() * (size / sizeof(T)));
    if (H5Sselect_hyperslab(*in_file, H5S_SELECT_SET, start.data(), nullptr, count.data(),
                            nullptr) < 0 ||
        H5Dread(*dataset_, type, *in_memory, *in_file, H5P_DEFAULT, values.data()) < 0) {
      refuse_hdf5(name(), "read");
    }
    return values;
  }

  /// Reorders a block of MATLAB's so that each sample is flattened as NumPy would flatten it.
  std::vector<double> by_sample(const std::vector<double>& block, std::int64_t samples) const {
    std::vector<std::int64_t> offsets{0};
    std::int64_t stride = 1;
    std::int64_t sample_stride = 1;
    for (std::size_t axis = storage_.extents.size(); axis-- > 0;) {
      if (axis == storage_.axis) {
        sample_stride = std::exchange(stride, stride * samples);
        continue;
      }
      std::vector<std::int64_t> finer;
      for (const std::int64_t offset : offsets) {
        for (std::int64_t i = 0; i < storage_.extents[axis]; ++i)
          finer.push_back(offset + i * stride);
      }
      offsets = std::move(finer);
      stride *= storage_.extents[axis];
    }
    std::vector<double> values;
    values.reserve(block.size());
    for (std::int64_t sample = 0; sample < samples; ++sample) {
      for (const std::int64_t offset : offsets)
        values.push_back(block[sample * sample_stride + offset]);
    }
    return values;
  }

  void read_variable_texts(comm::Range range, Cells& cells) const {
    std::vector<std::string> texts;
    for (char* text : read_as<char*>(*type_, range)) {
      texts.emplace_back(text == nullptr ? "" : text);
      H5free_memory(text);
    }
    cells.append_texts(texts);
  }

  Hdf5Id dataset_;
  Hdf5Id type_;
  H5T_class_t class_;
  Storage storage_;
  Conventions conventions_;
};

}  // namespace

std::size_t sample_axis(hid_t dataset, const Shape& stored, const ArrayStyle& style) {
  if (stored.empty() || !has_attribute(dataset, "MATLAB_class")) return 0;
  if (stored.size() == 2 && (stored[0] == 1 || stored[1] == 1)) {
    const std::size_t along = stored[0] == 1 ? 1 : 0;
    return stored[along] == style.width ? 1 - along : along;
  }
  return style.samples_last ? 0 : stored.size() - 1;
}

std::unique_ptr<Array> open_dataset(Hdf5Id dataset, const std::string& title,
                                    const ArrayStyle& style) {
  Storage storage = storage_of(*dataset, title, style);
  return std::make_unique<Hdf5Array>(std::move(dataset), title, std::move(storage), style);
}

}  // namespace bcdnet::data
