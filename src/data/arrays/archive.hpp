#pragma once

#include <memory>
#include <string>
#include <vector>

#include "data/arrays/array.hpp"

namespace bcdnet::data {

/// How to read an array whose file says more than its shape and type.
struct ArrayStyle {
  bool as_stored = false;     // heed no attributes, as the first rules do
  bool samples_last = false;  // in MATLAB's terms, a sample is a column and not a row
  bool dates = false;         // give times and truth values as text
  std::int64_t width = 0;     // of a sample, if known: a MATLAB vector so long is one sample
};

/// A file of named arrays. An array stays usable after its archive is gone.
class Archive {
 public:
  Archive() = default;
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  virtual ~Archive() = default;

  virtual std::vector<std::string> names() const = 0;
  virtual std::unique_ptr<Array> open(const std::string& name, const ArrayStyle& style) const = 0;
  virtual bool is_netcdf() const { return false; }
  /// Whether the two arrays have equally many samples only with `ArrayStyle::samples_last`.
  virtual bool has_samples_last(const std::string& /*features*/,
                                const std::string& /*labels*/) const {
    return false;
  }
};

std::unique_ptr<Archive> open_npz(const std::string& path);
std::unique_ptr<Archive> open_hdf5(const std::string& path);
std::unique_ptr<Archive> open_archive(Format format, const std::string& path);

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
