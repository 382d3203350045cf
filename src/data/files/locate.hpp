// From the path that the user gave to the files of each split.
#pragma once

#include <string>
#include <vector>

#include "comm/communicator.hpp"
#include "data/load.hpp"

namespace bcdnet::data {

enum class Split { train, test };

struct Part {
  std::string path;
  std::string labels_path;  // empty if none was given or found
};

struct Files {
  std::string name;  // for messages: the file, if there is only one
  Format format = Format::csv;
  std::vector<Part> parts;
  Split split = Split::train;  // test: take the test arrays of NPZ or HDF5 files that have both
  Format labels_format = Format::netcdf;  // of archives that --labels pairs with these
};

struct Location {
  Files train;  // everything, if there is no test split
  Files test;   // no parts if there is none
};

/// Collective.
Location locate(const comm::Communicator& comm, const Source& source, const Notify& notify);

}  // namespace bcdnet::data
