#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "bcdnet/table.hpp"
#include "data/arrays/array.hpp"

namespace bcdnet::data {

/// How the dimensions of a stored array become rows and cells. Any that it omits has one value.
struct Arrangement {
  static constexpr int kLacking = -1;

  struct Side {
    int axis = kLacking;  // among the stored dimensions; values repeat along a side that it lacks
    std::int64_t size = 1;
    std::vector<std::int64_t> order{};  // of cells: the stored index of each, if not its own
  };

  std::vector<Side> samples;
  std::vector<Side> cells;
};

/// How to read an array whose file says more than its shape and type.
struct ArrayStyle {
  Rules rules;
  bool samples_last = false;  // in MATLAB's terms, a sample is a column and not a row
  bool as_stored = false;     // heed no attributes
  bool dates = false;         // give times and truth values as text, and durations in seconds
  std::int64_t width = 0;     // of a sample, if known: a MATLAB vector so long is one sample
  bool whole = false;         // all of it is one sample
  std::optional<Arrangement> arrangement{};  // for an archive that names its dimensions
  double factor = 1;                         // into other units
};

struct Attribute {
  std::string text;
  std::vector<double> numbers;
  bool floating = false;
};

/// A file of named arrays. An array stays usable after its archive is gone.
class Archive {
 public:
  Archive() = default;
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  virtual ~Archive() = default;

  virtual std::unique_ptr<Array> open(const std::string& name, const ArrayStyle& style) const = 0;
  /// Empty if it is absent. A group's name, with its slash, or none gives their own.
  virtual Attribute attribute(const std::string& /*name*/, const char* /*key*/) const { return {}; }
  virtual bool is_scalar(const std::string& name) const { return scalars.contains(name); }

  /// Whether the two arrays have the same samples only with `ArrayStyle::samples_last`.
  bool has_samples_last(const std::string& features, const std::string& labels) const;
  /// None if the file names none.
  const std::vector<Dimension>& dimensions_of(const std::string& name) const;
  /// Those of all its variables, each once.
  std::vector<Dimension> all_dimensions() const;
  bool has(const std::string& name) const;
  /// The variables that these rules see.
  std::vector<std::string> names_under(Rules rules) const;

  std::vector<std::string> names;  // the coordinates of dimensions come first
  std::set<std::string> scalars;   // those among them that the listing shows to be one value
  std::set<std::string> strings;   // and to hold strings, if the file names dimensions
  std::map<std::string, std::vector<Dimension>> dimensions;  // by variable, if the file names them
  std::map<std::string, std::string> coordinates;            // the variable, by dimension
  std::map<std::string, std::string> objects;  // of MATLAB, which are not among `names`: why not
  bool is_netcdf = false;

 protected:
  void add_object(const std::string& name, const std::string& matlab_class);
  /// Refuses a file that holds nothing but objects.
  void require_some_array(const std::string& path) const;
};

/// An archive of the caller's own variables, which it views. `path` is for messages.
std::unique_ptr<Archive> open_in_memory(const std::vector<::bcdnet::Variable>& variables,
                                        const std::string& path);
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

/// Picks the features and labels of `files.split` by their names. They are aligned with the model's
/// arrays, or else with those of the `first` part.
Samples open_archived(const Files& files, const std::string& path, const Request& request,
                      const Grid* first);

}  // namespace bcdnet::data
