#include "data/arrays/archive.hpp"
#include "data/refuse.hpp"

namespace bcdnet::data {

std::unique_ptr<Archive> open_hdf5(const std::string& path) {
  refuse(path, "this build cannot read HDF5; install libhdf5-dev and build again");
}

}  // namespace bcdnet::data
