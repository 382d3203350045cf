// The HDF5 library's handles, errors and attributes.
#pragma once

#include <hdf5.h>

#include <string>
#include <utility>
#include <vector>

#include "data/arrays/array.hpp"

namespace bcdnet::data {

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

/// Throws InputError with the library's reason for the call that has just failed.
[[noreturn]] void refuse_hdf5(const std::string& place, const char* action);

class Hdf5Id {
 public:
  Hdf5Id(hid_t id, const std::string& name) : id_(id) {
    if (id < 0) refuse_hdf5(name, "open");
  }
  Hdf5Id(Hdf5Id&& other) noexcept : id_(std::exchange(other.id_, -1)) {}
  ~Hdf5Id() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  hid_t operator*() const { return id_; }

 private:
  hid_t id_;
};

Shape stored_shape(hid_t dataset, const std::string& title);

bool has_attribute(hid_t object, const char* name);
/// Empty if it is absent or not text.
std::string text_attribute(hid_t object, const char* name, const std::string& title);
/// Empty if it is absent. Refuses one that holds no numbers.
std::vector<double> number_attribute(hid_t object, const char* name, const std::string& title);

}  // namespace bcdnet::data
