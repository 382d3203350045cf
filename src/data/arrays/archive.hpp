#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "data/arrays/array.hpp"

namespace bcdnet::data {

/// How to read an array whose file says more than its shape and type.
struct ArrayStyle {
  Rules rules;
  bool samples_last = false;  // in MATLAB's terms, a sample is a column and not a row
  bool as_stored = false;     // heed no attributes
  bool dates = false;         // give times and truth values as text
  std::int64_t width = 0;     // of a sample, if known: a MATLAB vector so long is one sample
  std::string along{};        // a variable whose first dimension, by its name, counts the samples
};

/// A file of named arrays. An array stays usable after its archive is gone.
class Archive {
 public:
  Archive() = default;
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  virtual ~Archive() = default;

  virtual std::unique_ptr<Array> open(const std::string& name, const ArrayStyle& style) const = 0;
  /// Whether the two arrays have the same samples only with `ArrayStyle::samples_last`.
  virtual bool has_samples_last(const std::string& features, const std::string& labels) const;
  /// Numbers that tell a variable's dimensions apart, if the file names them.
  virtual std::vector<int> dimensions_of(const std::string& /*name*/) const { return {}; }

  std::vector<std::string> names;
  std::set<std::string> auxiliaries;  // coordinates, bounds and the like, which describe the others
  bool is_netcdf = false;
};

std::unique_ptr<Archive> open_npz(const std::string& path);
std::unique_ptr<Archive> open_hdf5(const std::string& path);
std::unique_ptr<Archive> open_netcdf(const std::string& path);
std::unique_ptr<Archive> open_matlab(const std::string& path);
std::unique_ptr<Archive> open_archive(Format format, const std::string& path);

/// For messages.
std::string array_title(const std::string& path, const std::string& name);

constexpr bool is_archive(Format format) {
  return format == Format::npz || format == Format::hdf5 || format == Format::netcdf ||
         format == Format::matlab;
}

/// Empty where there is none.
struct ArrayNames {
  std::string features;
  std::string labels;
};

/// Those called x and y, or the like.
ArrayNames usual_arrays(const std::vector<std::string>& names);
/// The same for one split, with what else a lone pair of arrays may be called.
ArrayNames choose_arrays(const std::vector<std::string>& names, Split wanted);

/// Picks the features and labels of `files.split` by their names.
Samples open_archived(const Files& files, const std::string& path, const Request& request);

}  // namespace bcdnet::data
