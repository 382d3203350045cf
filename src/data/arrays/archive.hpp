#pragma once

#include <memory>
#include <string>
#include <vector>

#include "data/arrays/array.hpp"

namespace bcdnet::data {

/// A file of named arrays. An array stays usable after its archive is gone.
class Archive {
 public:
  Archive() = default;
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  virtual ~Archive() = default;

  virtual std::vector<std::string> names() const = 0;
  virtual std::unique_ptr<Array> open(const std::string& name) const = 0;
};

std::unique_ptr<Archive> open_npz(const std::string& path);
std::unique_ptr<Archive> open_hdf5(const std::string& path);

/// Picks the features and labels of `files.split` by their names.
Samples open_archived(const Files& files, const std::string& path, LabelUse use);

}  // namespace bcdnet::data
