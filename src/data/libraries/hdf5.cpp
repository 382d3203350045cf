// HDF5, and so MATLAB 7.3, through the serial library: each rank opens the file and selects its own
// rows.
#include <hdf5.h>

#include <algorithm>

#include "data/arrays/stored.hpp"
#include "data/cells/strings.hpp"
#include "data/files/detect.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

/// With the library's reason for the call that has just failed.
[[noreturn]] void refuse_hdf5(const std::string& place, const char* action) {
  std::vector<std::string> causes;  // the innermost first
  const auto collect = [](unsigned /*depth*/, const H5E_error2_t* error, void* found) {
    if (error->desc != nullptr) static_cast<decltype(causes)*>(found)->emplace_back(error->desc);
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, collect, &causes);
  // A failed search for a plug-in hides the line that names the filter.
  const auto filter = std::ranges::find_if(
      causes, [](const std::string& cause) { return cause.starts_with("required filter"); });
  if (filter != causes.end()) causes = {*filter + "; save it with gzip"};
  causes.resize(std::min<std::size_t>(causes.size(), 2));
  std::string reason = joined(causes, "; ", as_utf8);
  std::erase_if(reason, [](unsigned char c) { return c < ' '; });
  refuse(place, "the HDF5 library cannot {} it: {}", action,
         reason.empty() ? "it is damaged" : reason);
}

using Hdf5Id = std::shared_ptr<const hid_t>;

Hdf5Id owned(hid_t id, const std::string& title) {
  if (id < 0) refuse_hdf5(title, "open");
  return {new hid_t(id),
          [](const hid_t* held) { H5Idec_ref(*std::unique_ptr<const hid_t>(held)); }};
}

/// Stops the library from printing errors while the result lives.
std::shared_ptr<void> silence_hdf5() {
  H5E_auto2_t printer = nullptr;
  void* argument = nullptr;
  H5Eget_auto2(H5E_DEFAULT, &printer, &argument);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  return {nullptr, [=](void* /*nothing*/) { H5Eset_auto2(H5E_DEFAULT, printer, argument); }};
}

Shape extents_of(hid_t dataset, const std::string& title) {
  const Hdf5Id space = owned(H5Dget_space(dataset), title);
  std::vector<hsize_t> extents(std::max(H5Sget_simple_extent_ndims(*space), 0));
  H5Sget_simple_extent_dims(*space, extents.data(), nullptr);
  return {extents.begin(), extents.end()};
}

std::string take_hdf5_text(char* text) {
  const std::unique_ptr<char, herr_t (*)(void*)> owner(text, H5free_memory);
  return text == nullptr ? "" : text;
}

Attribute hdf5_attribute(hid_t object, const char* name, const std::string& title) {
  if (H5Aexists(object, name) <= 0) return {};
  const Hdf5Id attribute = owned(H5Aopen(object, name, H5P_DEFAULT), title);
  const Hdf5Id type = owned(H5Aget_type(*attribute), title);
  const hssize_t count = H5Sget_simple_extent_npoints(*owned(H5Aget_space(*attribute), title));
  Attribute found{"", {}, H5Tget_class(*type) == H5T_FLOAT};
  if (H5Tget_class(*type) != H5T_STRING) {
    found.numbers.resize(std::max<hssize_t>(count, 0));
    if (count > 0 && H5Aread(*attribute, H5T_NATIVE_DOUBLE, found.numbers.data()) < 0)
      return {"no number", {}};
  } else if (char* text = nullptr; count == 1 && H5Tis_variable_str(*type) > 0) {
    if (H5Aread(*attribute, *type, &text) >= 0) found.text = take_hdf5_text(text);
  } else if (std::string fixed(H5Tget_size(*type), '\0'); count == 1) {
    if (H5Aread(*attribute, *type, fixed.data()) >= 0)
      found.text = fixed.substr(0, fixed.find('\0'));
  }
  return found;
}

/// Empty for h5py's truth values, which are numbers.
std::map<double, std::string> enum_members(hid_t type, const std::string& title) {
  std::map<double, std::string> members;
  for (int i = 0; i < H5Tget_nmembers(type) && H5Tget_size(type) <= sizeof(double); ++i) {
    double value = 0;
    H5Tget_member_value(type, i, &value);
    H5Tconvert(*owned(H5Tget_super(type), title), H5T_NATIVE_DOUBLE, 1, &value, nullptr,
               H5P_DEFAULT);
    members[value] = take_hdf5_text(H5Tget_member_name(type, i));
  }
  if (members == decltype(members){{0, "FALSE"}, {1, "TRUE"}}) members.clear();
  return members;
}

class Hdf5Archive : public Archive {
 public:
  explicit Hdf5Archive(const std::string& path)
      : path_(path), file_(owned(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT), path)) {
    const auto note = [](hid_t /*group*/, const char* name, const H5L_info_t* /*link*/, void* all) {
      static_cast<std::vector<std::string>*>(all)->emplace_back(name);
      return 0;
    };
    // Where the file does not track the order of creation, the library goes by name.
    if (H5Lvisit(*file_, H5_INDEX_CRT_ORDER, H5_ITER_INC, note, &names) < 0)
      refuse_hdf5(path, "list");
    is_netcdf = H5Aexists(*file_, "_NCProperties") > 0;
    std::set<std::string> frames;
    std::set<std::string> scales;
    std::erase_if(names, [&](const std::string& name) {
      if (name.starts_with("#refs#") || name.starts_with("#subsystem#")) return true;
      const hid_t opened = H5Oopen(*file_, name.c_str(), H5P_DEFAULT);
      if (opened < 0) return false;  // so that asking for it gives the reason
      const Hdf5Id object = owned(opened, path);
      if (H5Aexists(opened, "pandas_type") > 0) frames.insert(name + '/');
      if (hdf5_attribute(opened, "CLASS", path).text == "DIMENSION_SCALE") scales.insert(name);
      is_netcdf = is_netcdf || H5Aexists(opened, "_Netcdf4Dimid") > 0 ||
                  hdf5_attribute(opened, "NAME", path).text.starts_with("This is a netCDF dim");
      if (H5Iget_type(opened) != H5I_DATASET) return true;
      if (H5Aexists(opened, "MATLAB_object_decode") > 0) {
        add_object(name, hdf5_attribute(opened, "MATLAB_class", path).text);
        return true;
      }
      const H5S_class_t space = H5Sget_simple_extent_type(*owned(H5Dget_space(opened), path));
      if (space == H5S_SCALAR) scalars.insert(name);
      return space == H5S_NULL;
    });
    require_some_array(path);
    std::stable_partition(names.begin(), names.end(),
                          [&](const auto& name) { return scales.contains(name); });
    const auto in_frame = [&](const std::string& name) {
      return std::ranges::any_of(frames,
                                 [&](const auto& frame) { return name.starts_with(frame); });
    };
    if (!frames.empty() && std::ranges::all_of(names, in_frame))
      refuse_with_conversion(path, "a frame from pandas' to_hdf", "pandas", "read_hdf(f)");
  }

  Attribute attribute(const std::string& name, const char* key) const override {
    const hid_t opened = H5Oopen(*file_, name.empty() ? "/" : name.c_str(), H5P_DEFAULT);
    return opened < 0 ? Attribute() : hdf5_attribute(*owned(opened, path_), key, path_);
  }

  std::unique_ptr<Array> open(const std::string& name, const ArrayStyle& style) const override {
    const std::string title = array_title(path_, name);
    const Hdf5Id dataset = owned(H5Dopen2(*file_, name.c_str(), H5P_DEFAULT), title);
    const Hdf5Id type = owned(H5Dget_type(*dataset), title);
    const Hdf5Id creation = owned(H5Dget_create_plist(*dataset), title);
    const H5T_class_t kind = H5Tget_class(*type);
    const bool text = kind == H5T_STRING;
    if (!text && kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM)
      refuse(title, "it holds neither real numbers nor text");

    Stored stored;
    stored.extents = extents_of(*dataset, title);
    if (const std::string matlab = hdf5_attribute(*dataset, "MATLAB_class", title).text;
        !matlab.empty() && !style.as_stored && !stored.extents.empty()) {
      if (text || (!is_among(matlab, {"double", "single", "logical"}) && matlab.find("int") > 1))
        refuse(title, "it is a MATLAB {}; save numeric arrays, or text with -v7", shown(matlab));
      if (H5Aexists(*dataset, "MATLAB_empty") > 0) refuse(title, "it is empty");
      stored.orient_as_matlab(style);
    }
    std::vector<hsize_t> chunk(H5S_MAX_RANK, 1);
    if (H5Pget_layout(*creation) == H5D_CHUNKED) {
      H5Pget_chunk(*creation, H5S_MAX_RANK, chunk.data());
      stored.chunks.assign(chunk.begin(), chunk.end());
    }
    const auto bytes = static_cast<std::int64_t>(H5Tget_size(*type));
    const bool single = kind == H5T_FLOAT && bytes == sizeof(float);
    stored.element = text ? Element{Element::Kind::byte_text, bytes}
                          : Element{Element::Kind::floating, single ? 4 : 8};
    stored.read = [=](const Stored::Slab& slab, void* elements) {
      const auto silence = silence_hdf5();
      const hid_t wanted = text ? *type : single ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
      if (slab.count.empty()) {
        if (H5Dread(*dataset, wanted, H5S_ALL, H5S_ALL, H5P_DEFAULT, elements) < 0)
          refuse_hdf5(title, "read");
        return;
      }
      const std::vector<hsize_t> start(slab.start.begin(), slab.start.end());
      const std::vector<hsize_t> count(slab.count.begin(), slab.count.end());
      const Hdf5Id in_file = owned(H5Dget_space(*dataset), title);
      const Hdf5Id in_memory =
          owned(H5Screate_simple(static_cast<int>(count.size()), count.data(), nullptr), title);
      if (H5Sselect_hyperslab(*in_file, H5S_SELECT_SET, start.data(), nullptr, count.data(),
                              nullptr) < 0 ||
          H5Dread(*dataset, wanted, *in_memory, *in_file, H5P_DEFAULT, elements) < 0)
        refuse_hdf5(title, "read");
    };
    if (text && H5Tis_variable_str(*type) > 0)
      stored.read_texts = texts_by_pointer(stored.read, [](char* cell) { H5free_memory(cell); });
    if (text || style.as_stored) return open_stored(title, std::move(stored), style);

    if (style.rules.believes_declarations()) {
      if (kind == H5T_ENUM) stored.conventions.categories = enum_members(*type, title);
    } else if (double fill = 0; bytes > 1 &&
                                H5Pget_fill_value(*creation, H5T_NATIVE_DOUBLE, &fill) >= 0 &&
                                fill != 0) {
      stored.conventions.fills = {fill};  // what unwritten parts read as
    }
    stored.in_file = Element{kind == H5T_FLOAT                    ? Element::Kind::floating
                             : H5Tget_sign(*type) == H5T_SGN_NONE ? Element::Kind::unsigned_integer
                                                                  : Element::Kind::signed_integer,
                             bytes};
    stored.conventions.read([&](const char* key) { return hdf5_attribute(*dataset, key, title); },
                            *stored.in_file, style, title);
    return open_stored(title, std::move(stored), style);
  }

 private:
  std::shared_ptr<void> silence_ = silence_hdf5();
  std::string path_;
  Hdf5Id file_;
};

}  // namespace

std::unique_ptr<Archive> open_hdf5(const std::string& path) {
  return std::make_unique<Hdf5Archive>(path);
}

}  // namespace bcdnet::data
