// HDF5, through the serial library: each rank opens the file and selects its own rows.
#include "data/arrays/archive.hpp"
#include "data/refuse.hpp"

#ifdef BCDNET_HAS_HDF5
#include <hdf5.h>

#include <algorithm>

#include "data/arrays/element.hpp"
#include "data/limits.hpp"
#include "data/strings.hpp"

namespace bcdnet::data {
namespace {

/// Stops the library from printing errors while it lives.
class Hdf5Silence {
 public:
  Hdf5Silence() {
    H5Eget_auto2(H5E_DEFAULT, &printer_, &argument_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  Hdf5Silence(const Hdf5Silence&) = delete;
  Hdf5Silence& operator=(const Hdf5Silence&) = delete;
  ~Hdf5Silence() { H5Eset_auto2(H5E_DEFAULT, printer_, argument_); }

 private:
  H5E_auto2_t printer_ = nullptr;
  void* argument_ = nullptr;
};

class Hdf5Id {
 public:
  Hdf5Id(hid_t id, const std::string& name) : id_(id) {
    if (id < 0) refuse(name, "the HDF5 library cannot open it: it is truncated, damaged or in use");
  }
  Hdf5Id(Hdf5Id&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  ~Hdf5Id() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  hid_t operator*() const { return id_; }

 private:
  hid_t id_;
};

Shape dataset_shape(hid_t dataset, const std::string& name) {
  const Hdf5Id space(H5Dget_space(dataset), name);
  std::vector<hsize_t> extents(std::max(H5Sget_simple_extent_ndims(*space), 0));
  H5Sget_simple_extent_dims(*space, extents.data(), nullptr);
  return {extents.begin(), extents.end()};
}

class Hdf5Array : public Array {
 public:
  Hdf5Array(Hdf5Id dataset, const std::string& title)
      : Array(title, dataset_shape(*dataset, title)),
        dataset_(std::move(dataset)),
        type_(H5Dget_type(*dataset_), title),
        class_(H5Tget_class(*type_)) {
    const bool number = class_ == H5T_INTEGER || class_ == H5T_FLOAT || class_ == H5T_ENUM;
    if (!number && class_ != H5T_STRING) refuse(name(), "it holds neither real numbers nor text");
  }

  void read(comm::Range range, Cells& cells) override {
    const Hdf5Silence silence;
    const std::int64_t batch = batch_rows();
    for (std::int64_t first = range.begin; first < range.end;) {
      const comm::Range some{first, std::min((first / batch + 1) * batch, range.end)};
      if (class_ != H5T_STRING) {
        cells.values.append(read_as<double>(H5T_NATIVE_DOUBLE, some));
        cells.rows += some.size();
      } else if (H5Tis_variable_str(*type_) > 0) {
        read_variable_texts(some, cells);
      } else {
        const Element text{Element::Kind::byte_text,
                           static_cast<std::int64_t>(H5Tget_size(*type_))};
        append_elements(text, read_as<char>(*type_, some), cells);
      }
      first = some.end;
    }
  }

 private:
  /// Whole chunks, so that none is decompressed twice.
  std::int64_t batch_rows() const {
    const Hdf5Id creation(H5Dget_create_plist(*dataset_), name());
    hsize_t chunk = 1;
    if (H5Pget_layout(*creation) == H5D_CHUNKED) H5Pget_chunk(*creation, 1, &chunk);
    const auto unit = static_cast<std::int64_t>(std::clamp<hsize_t>(chunk, 1, rows()));
    return unit * std::max<std::int64_t>((1 << 17) / (unit * width()), 1);
  }

  template <class T>
  std::vector<T> read_as(hid_t type, comm::Range range) const {
    std::vector<hsize_t> start(shape().size());
    std::vector<hsize_t> count(shape().begin(), shape().end());
    start[0] = range.begin;
    count[0] = range.size();
    const Hdf5Id in_file(H5Dget_space(*dataset_), name());
    const Hdf5Id in_memory(H5Screate_simple(static_cast<int>(count.size()), count.data(), nullptr),
                           name());
    const std::size_t size = H5Tget_size(type);
    require_memory(static_cast<double>(range.size() * width()) * static_cast<double>(size), name());
    std::vector<T> values(range.size() * width() * (size / sizeof(T)));
    if (H5Sselect_hyperslab(*in_file, H5S_SELECT_SET, start.data(), nullptr, count.data(),
                            nullptr) < 0 ||
        H5Dread(*dataset_, type, *in_memory, *in_file, H5P_DEFAULT, values.data()) < 0) {
      refuse(name(), "it is damaged, or compressed by a filter that is not installed; gzip works");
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
};

class Hdf5Archive : public Archive {
 public:
  explicit Hdf5Archive(const std::string& path)
      : path_(path), file_(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT), path) {}

  std::vector<std::string> names() const override {
    std::vector<std::string> datasets;
    const auto note = [](hid_t group, const char* name, const H5L_info_t* link, void* found) {
      const hid_t dataset =
          link->type == H5L_TYPE_EXTERNAL ? -1 : H5Dopen2(group, name, H5P_DEFAULT);
      if (dataset < 0) return 0;
      static_cast<std::vector<std::string>*>(found)->emplace_back(name);
      return H5Dclose(dataset);
    };
    if (H5Lvisit(*file_, H5_INDEX_NAME, H5_ITER_INC, note, &datasets) < 0) {
      refuse(path_, "the HDF5 library cannot list it: it is damaged");
    }
    return datasets;
  }

  std::unique_ptr<Array> open(const std::string& name) const override {
    const std::string title = fmt::format("{}, array {}", path_, shown(name));
    return std::make_unique<Hdf5Array>(Hdf5Id(H5Dopen2(*file_, name.c_str(), H5P_DEFAULT), title),
                                       title);
  }

 private:
  Hdf5Silence silence_;
  std::string path_;
  Hdf5Id file_;
};

}  // namespace

std::unique_ptr<Archive> open_hdf5(const std::string& path) {
  return std::make_unique<Hdf5Archive>(path);
}

}  // namespace bcdnet::data

#else

std::unique_ptr<bcdnet::data::Archive> bcdnet::data::open_hdf5(const std::string& path) {
  refuse(path, "this build cannot read HDF5; install libhdf5-dev and build again");
}

#endif
