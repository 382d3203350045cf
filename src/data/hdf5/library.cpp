#include "data/hdf5/library.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "data/cells/numbers.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {
namespace {

std::size_t attribute_size(hid_t attribute, const std::string& title) {
  return std::max<hssize_t>(H5Sget_simple_extent_npoints(*Hdf5Id(H5Aget_space(attribute), title)),
                            0);
}

}  // namespace

void refuse_hdf5(const std::string& place, const char* action) {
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
  std::string reason = as_utf8(fmt::format("{}", fmt::join(causes, "; ")));
  std::erase_if(reason, [](unsigned char c) { return c < ' '; });
  refuse(place, "the HDF5 library cannot {} it: {}", action,
         reason.empty() ? "it is damaged" : reason);
}

Shape stored_shape(hid_t dataset, const std::string& title) {
  const Hdf5Id space(H5Dget_space(dataset), title);
  std::vector<hsize_t> extents(std::max(H5Sget_simple_extent_ndims(*space), 0));
  H5Sget_simple_extent_dims(*space, extents.data(), nullptr);
  return {extents.begin(), extents.end()};
}

bool has_attribute(hid_t object, const char* name) { return H5Aexists(object, name) > 0; }

std::string text_attribute(hid_t object, const char* name, const std::string& title) {
  if (!has_attribute(object, name)) return "";
  const Hdf5Id attribute(H5Aopen(object, name, H5P_DEFAULT), title);
  const Hdf5Id type(H5Aget_type(*attribute), title);
  if (H5Tget_class(*type) != H5T_STRING || attribute_size(*attribute, title) != 1) return "";
  std::string text(H5Tget_size(*type), '\0');
  char* owned = nullptr;
  const bool variable = H5Tis_variable_str(*type) > 0;
  if (H5Aread(*attribute, *type, variable ? static_cast<void*>(&owned) : text.data()) < 0) {
    refuse_hdf5(title, "read the attributes of");
  }
  if (owned != nullptr) text = owned;
  H5free_memory(owned);
  return text.substr(0, text.find('\0'));
}

std::vector<double> number_attribute(hid_t object, const char* name, const std::string& title) {
  if (!has_attribute(object, name)) return {};
  const std::string text = text_attribute(object, name, title);
  if (const auto number = parse_number(trimmed(text))) return {*number};
  const Hdf5Id attribute(H5Aopen(object, name, H5P_DEFAULT), title);
  std::vector<double> numbers(attribute_size(*attribute, title));
  if (!numbers.empty() && H5Aread(*attribute, H5T_NATIVE_DOUBLE, numbers.data()) < 0) {
    if (!text.empty() && means_missing(text)) return {};
    refuse(title, "its attribute {} is not a number", name);
  }
  return numbers;
}

}  // namespace bcdnet::data
