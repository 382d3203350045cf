// HDF5, and so NetCDF-4 and MATLAB 7.3, through the serial library: each rank opens the file and
// selects its own rows.
#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>

#include "data/cells/strings.hpp"
#include "data/hdf5/dataset.hpp"
#include "data/refuse.hpp"
#include "support/files.hpp"

namespace bcdnet::data {
namespace {

/// HDF5 locks a file even to read it, and gives up where the file system has no locks.
hid_t open_for_reading(const std::string& path) {
  const Hdf5Id access(H5Pcreate(H5P_FILE_ACCESS), path);
#if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERS_RELEASE >= 7)
  const File probe(path, O_RDONLY);
  if (::flock(probe.descriptor(), LOCK_SH | LOCK_NB) != 0 && errno != EWOULDBLOCK)
    H5Pset_file_locking(*access, false, true);
#endif
  const hid_t file = H5Fopen(path.c_str(), H5F_ACC_RDONLY, *access);
  if (file < 0) refuse_hdf5(path, "open");  // before closing `access` clears the reason
  return file;
}

class Hdf5Archive : public Archive {
 public:
  explicit Hdf5Archive(const std::string& path) : path_(path), file_(open_for_reading(path), path) {
    std::vector<std::string> links;
    const auto note = [](hid_t /*group*/, const char* name, const H5L_info_t* /*link*/, void* all) {
      static_cast<std::vector<std::string>*>(all)->emplace_back(name);
      return 0;
    };
    // Where the file does not track the order of creation, the library goes by name.
    if (H5Lvisit(*file_, H5_INDEX_CRT_ORDER, H5_ITER_INC, note, &links) < 0)
      refuse_hdf5(path_, "list");
    std::size_t coordinates = 0;
    for (const std::string& link : links) {
      const Kind kind = kind_of(link);
      if (kind == Kind::variable) names_.push_back(link);
      if (kind == Kind::coordinate) {
        names_.insert(names_.begin() + static_cast<std::ptrdiff_t>(coordinates++), link);
      }
    }
  }

  std::vector<std::string> names() const override { return names_; }
  bool is_netcdf() const override { return has_attribute(*file_, "_NCProperties"); }

  bool has_samples_last(const std::string& features, const std::string& labels) const override {
    const auto rows = [&](const std::string& name, bool samples_last) {
      const Hdf5Id dataset = open_id(name);
      const Shape shape = stored_shape(*dataset, title_of(name));
      return shape.empty() ? 0
                           : shape[sample_axis(*dataset, shape, {.samples_last = samples_last})];
    };
    return rows(features, false) != rows(labels, false) &&
           rows(features, true) == rows(labels, true);
  }

  std::unique_ptr<Array> open(const std::string& name, const ArrayStyle& style) const override {
    return open_dataset(open_id(name), title_of(name), style);
  }

 private:
  enum class Kind { other, coordinate, variable };

  std::string title_of(const std::string& name) const {
    return fmt::format("{}, array {}", path_, shown(name));
  }
  Hdf5Id open_id(const std::string& name) const {
    return {H5Dopen2(*file_, name.c_str(), H5P_DEFAULT), title_of(name)};
  }

  /// What cannot be opened counts as a variable, so that asking for it gives the reason.
  Kind kind_of(const std::string& link) const {
    if (link.starts_with("#refs#") || link.starts_with("#subsystem#")) return Kind::other;
    const hid_t opened = H5Oopen(*file_, link.c_str(), H5P_DEFAULT);
    if (opened < 0) return Kind::variable;
    const std::string title = title_of(link);
    const Hdf5Id object(opened, title);
    if (H5Iget_type(*object) != H5I_DATASET || stored_shape(*object, title).empty())
      return Kind::other;
    if (text_attribute(*object, "CLASS", title) != "DIMENSION_SCALE") return Kind::variable;
    const bool bare = text_attribute(*object, "NAME", title).starts_with("This is a netCDF dim");
    return bare ? Kind::other : Kind::coordinate;
  }

  Hdf5Silence silence_;
  std::string path_;
  Hdf5Id file_;
  std::vector<std::string> names_;
};

}  // namespace

std::unique_ptr<Archive> open_hdf5(const std::string& path) {
  return std::make_unique<Hdf5Archive>(path);
}

}  // namespace bcdnet::data
